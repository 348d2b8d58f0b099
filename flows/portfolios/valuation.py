"""From delivered holdings to the weights that they make on a date."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from covmodels.arrays import Array
from covmodels.engine.history.known import History
from flows.cleaning.daily.assembly import DailyData
from flows.portfolios.prices import traded_prices, unit_values
from flows.store.database import Database
from flows.store.positions import snapshot_rows

CASH = "CASH"
_LEAST_NET = 0.2
"""Of the gross value. Below it, a book without cash is taken to be market neutral."""
_SCHEMA = {"portfolio": pl.String, "date": pl.Date, "asset": pl.String, "amount": pl.Float64, "since": pl.Int64}
_VALUE = pl.col("value")


@dataclass
class Valuation:
    db: Database
    data: DailyData
    valued_late: dict[str, set[date]] = field(default_factory=dict)
    """By portfolio, the dates whose quantities met prices that may have been adjusted since."""
    on_gross: set[str] = field(default_factory=set)
    """The portfolios whose weights were last taken against their gross value."""
    _rows: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_SCHEMA))

    def weights(self, held: pl.DataFrame, as_of: date) -> pl.DataFrame:
        """`portfolio`, `asset` and `weight`, which is null for a holding that cannot be valued."""
        key = ["portfolio", "date"]
        missing = held.join(self._rows, key, "anti")
        self._rows = pl.concat([self._rows.join(held, key, "semi"), *self._starting(missing, as_of)])
        starts = self._rows.select("asset", "since").drop_nulls().unique()
        growth = starts.with_columns(growth=pl.Series(_growth(self.data.history, starts, as_of), dtype=pl.Float64))
        rows = self._rows.join(growth, ["asset", "since"], "left", maintain_order="left")
        rows = rows.with_columns(value=pl.col("amount") * pl.col("growth").fill_null(1))
        net, gross = _VALUE.sum(), _VALUE.abs().sum()
        is_neutral = ~(pl.col("asset") == CASH).any() & (
            pl.col("amount").sum() < _LEAST_NET * pl.col("amount").abs().sum()
        )
        totals = rows.group_by("portfolio").agg(
            net=net, gross=gross, on_gross=is_neutral | (net <= 0), drifts=pl.col("since").is_not_null().any()
        )
        self.on_gross = set(totals.filter("on_gross", "drifts", pl.col("gross") > 0)["portfolio"])
        total = (
            pl.when(~pl.col("drifts") | (pl.col("gross") == 0)).then(1).when("on_gross").then("gross").otherwise("net")
        )
        return rows.join(totals, "portfolio", maintain_order="left").select("portfolio", "asset", weight=_VALUE / total)

    def _starting(self, held: pl.DataFrame, as_of: date) -> list[pl.DataFrame]:
        """Weights, or values with the period from which they drift."""
        typed = self.data.money.settings.portfolios
        rows = [
            (name, day, asset, weight, None)
            for name, day in held.filter(pl.col("file_id").is_null()).select("portfolio", "date").rows()
            for asset, weight in typed[name].items()
        ]
        parts, delivered = [pl.DataFrame(rows, _SCHEMA, orient="row")], held.drop_nulls("file_id")
        if delivered.height:
            parts += [self._valued(own, as_of) for own in snapshot_rows(self.db, delivered).partition_by("date")]
        is_cash = (pl.col("asset").str.to_uppercase() == CASH) & ~pl.col("asset").is_in([*self.data.history.tracks])
        return [own.with_columns(asset=pl.when(is_cash).then(pl.lit(CASH)).otherwise("asset")) for own in parts]

    def _valued(self, rows: pl.DataFrame, as_of: date) -> pl.DataFrame:
        """Rows of one date."""
        timeline, day = self.data.history.timeline, rows["date"][0]
        period = timeline.index(day)
        # A value from within a week or a month is nearest to that period's own close.
        since = period + (timeline.frequency != "daily" and period >= 0 and timeline.day(period) < day)
        rows = rows.with_columns(since=pl.when(pl.col("kind") != "weight").then(pl.lit(since, pl.Int64)))
        is_cash = (pl.col("asset").str.to_uppercase() == CASH) & (CASH not in self.data.history.tracks)
        is_counted = (pl.col("kind") == "quantity") & ~is_cash
        if not (counted := rows.filter(is_counted)).height:
            return rows.select(*_SCHEMA)
        prices = traded_prices(self.db, self.data, counted.filter(pl.col("price").is_null())["asset"], day, as_of)

        def of_asset(values: dict, kind: type[pl.DataType]) -> pl.Expr:
            return pl.col("asset").replace_strict(values, default=None, return_dtype=kind)

        is_looked_up = is_counted & pl.col("price").is_null()
        doubted = [name for name, price in prices.items() if price.may_be_adjusted]
        for name in rows.filter(is_looked_up, pl.col("asset").is_in(doubted))["portfolio"].unique():
            self.valued_late.setdefault(name, set()).add(day)
        price = pl.col("price").fill_null(of_asset({name: own.value for name, own in prices.items()}, pl.Float64))
        unit = of_asset(unit_values(self.data, counted["asset"].unique(), period), pl.Float64).fill_nan(None)
        priced_in = of_asset({name: own.period for name, own in prices.items()}, pl.Int64).fill_null(since)
        return rows.with_columns(
            amount=pl.when(is_counted).then(pl.col("amount") * price * unit).otherwise("amount"),
            since=pl.when(is_looked_up).then(priced_in).otherwise("since"),
        ).select(*_SCHEMA)


def _growth(history: History, starts: pl.DataFrame, as_of: date) -> Array:
    """Of each asset's value since its period, with dividends. Without prices, it stays as it was."""
    moves, growth = history.moves(as_of), np.ones(starts.height)
    for k, (name, since) in enumerate(starts.iter_rows()):
        if name in moves:
            growth[k] = np.exp(np.nansum(moves[name].total[np.searchsorted(moves[name].ends[1:], since, "right") :]))
    return growth
