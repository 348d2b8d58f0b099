"""From the units in which values arrive to those in which they are used. A unit is never guessed from size alone."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from flows.errors import UnreadableFile
from flows.feeds.currencies import pair_named, rate_facts
from flows.feeds.table import Table
from flows.feeds.vocabulary import key
from flows.settings import FeedName, FileFormat

_BILL_DAYS = 91


@dataclass
class Units:
    feed: FeedName
    chosen: FileFormat
    table: Table
    field: str
    is_crsp: bool
    _rates_in_percent: bool = False

    def converted(self, rows: pl.DataFrame, saw_percent: bool) -> pl.DataFrame:
        if not rows["value"].count():
            return rows
        saw_percent |= bool(re.search(r"%|percent|pct", self.field, re.IGNORECASE))
        if self.feed == "daily":
            if rows.height > 20 and _share(rows["value"] < 0) > 0.25:
                raise UnreadableFile(
                    "many of its values are negative, so they look like returns; move it to inbox/returns"
                )
            return rows
        if self.feed == "returns":
            return self._returns(rows, saw_percent)
        if self.feed == "fx":
            return self._exchange_rates(rows)
        unnamed = rows.filter(pl.col("asset").is_null())
        named = rows.drop_nulls("asset").partition_by("asset")
        return pl.concat([unnamed, *(self._rate(series, saw_percent) for series in named)])

    def _note(self, note: str) -> None:
        if note not in self.table.grid.notes:
            self.table.grid.notes.append(note)

    def _returns(self, rows: pl.DataFrame, saw_percent: bool) -> pl.DataFrame:
        values = rows["value"].drop_nulls().to_numpy()
        typical, is_long = float(np.median(np.abs(values[values != 0]))) if values.any() else 0.0, len(values) >= 50
        if is_long and values.min() > 0 and typical > 0.5:
            raise UnreadableFile("none of its values is negative, so they look like prices; move it to inbox/daily")
        unit = "percent" if saw_percent else "decimal" if self.is_crsp else self.chosen.unit
        if unit is None:
            raise UnreadableFile(
                f'returns may be percent or decimals (typically {typical:.2g}); set unit = "percent" or "decimal"'
            )
        if is_long and unit == "decimal" and (typical > 0.2 or np.mean(values <= -1) > 0.01):
            raise UnreadableFile(f'a typical return of {typical:.2g} is too large for a decimal; set unit = "percent"')
        if (
            is_long
            and unit == "percent"
            and not saw_percent
            and typical < 0.03
            and np.abs(values).max() < 0.5
            and typical > 0.003
        ):
            self._note(f"WARNING: a typical return of {typical:.2g}% is tiny; check that `unit` is right")
        is_log = self.chosen.kind == "log" or key(self.field) == "logreturn"
        self._note(f"{'log' if is_log else 'simple'} returns, unit {unit}")
        decimal = pl.col("value") / (100 if unit == "percent" else 1)
        return rows.with_columns(value=decimal if is_log else decimal.log1p())

    def _rate(self, rows: pl.DataFrame, saw_percent: bool) -> pl.DataFrame:
        name, values = rows["asset"][0], rows["value"].drop_nulls().to_numpy()
        if not len(values):
            return rows
        currency, known_basis = rate_facts(name)
        basis = self.chosen.basis or known_basis or "yield"
        gaps = np.diff(np.unique(rows["date"].drop_nulls().to_numpy())).astype(int)
        gap = np.median(gaps) if len(gaps) else 1
        periods = (252 if gap < 5 else 52 if gap < 20 else 12) if basis == "per_period" else 1
        if known_basis == "per_period" and not self.chosen.basis and np.median(values) * periods > 30:
            basis, periods = "yield", 1
        # No rate of 100% a year is meant as a decimal, so large values settle the unit. Small ones cannot.
        self._rates_in_percent |= bool(np.mean(np.abs(values) * periods > 1) > 0.05)
        unit = "percent" if saw_percent else self.chosen.unit or ("percent" if self._rates_in_percent else None)
        if (
            unit is None
            and known_basis not in (None, "per_period")
            and np.allclose(values, values.round(3), rtol=0, atol=1e-9)
        ):
            unit = "percent" if np.allclose(values, values.round(2), rtol=0, atol=1e-9) or values.max() > 0.25 else None
        if unit is None:
            raise UnreadableFile(
                f'{name} reads {values[-1]:g}, which may be percent or a decimal; set unit = "percent" or "decimal"'
            )
        if unit == "decimal" and np.median(np.abs(values)) * periods > 1:
            raise UnreadableFile(
                f'{name} reads {values[-1]:g}, too much for a decimal; set unit = "percent" for this file'
            )
        currency = self.chosen.currency or currency
        self._note(f"{name}: unit {unit}, basis {basis}, currency {currency or 'not stated'}")
        rate = pl.col("value") / (100 if unit == "percent" else 1)
        continuous = {
            "continuous": rate,
            "discount": -(-rate * _BILL_DAYS / 360).log1p() * 365 / _BILL_DAYS,
            "yield": (rate * _BILL_DAYS / 365).log1p() * 365 / _BILL_DAYS,
            "per_period": rate.log1p() * periods,
        }[basis]
        return rows.with_columns(value=continuous, asset=pl.lit(f"{currency}:{name}" if currency else name))

    def _exchange_rates(self, rows: pl.DataFrame) -> pl.DataFrame:
        names = [*self.table.columns, self.table.grid.name]
        is_ecb = any("eurofxref" in name.lower() for name in names) or {"USD", "JPY", "CZK", "DKK"} <= set(names)
        per = self.chosen.per or ("EUR" if is_ecb and "EUR" not in names else None)
        pairs = {name: pair_named(name, per) for name in rows["asset"].drop_nulls().unique()}
        for name, pair in pairs.items():
            if pair is None:
                raise UnreadableFile(
                    f'it is not clear what {name} is quoted in; name it as a pair, like EURUSD, or set per = "USD"'
                )
        self._note("AAA/BBB is the number of BBB that one AAA buys")
        return rows.with_columns(pl.col("asset").replace(pairs))


def _share(is_so: pl.Series) -> float:
    return float(is_so.sum()) / len(is_so)
