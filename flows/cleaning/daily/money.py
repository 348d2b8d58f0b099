"""Interest and exchange rates, and what they add to an asset's log price (Lam, section 4.1)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from covmodels.arrays import Array, Days, Indices
from covmodels.engine.history.repairs import LARGE_MOVE
from flows.cleaning.daily.observations import Observations
from flows.store.alerts import Alert
from flows.workspace.settings import Settings

_LONGEST_CARRY = np.timedelta64(7, "D")
_MOST_LEGS = 3
_OLD_RATE = np.timedelta64(45, "D")


class NoExchangeRate(Exception):
    pass


@dataclass
class Money:
    rates: dict[str, Observations]
    """Continuous rates a year, named CURRENCY:series where the currency is known."""
    pairs: dict[str, Observations]
    settings: Settings
    alerts: dict[str, Alert] = field(default_factory=dict)
    _log_values: dict[str, Array] = field(default_factory=dict)

    @property
    def base(self) -> str | None:
        return self.settings.universe.currency

    def adjustments(self, name: str, dates: Days) -> tuple[Array, Array]:
        """What turns the log price into the level of the total return, and into that of the excess return.

        excess = (r - local rate) + (1 - hedge) (change of the exchange rate + local rate - base rate)
        """
        asset = self.settings.asset(name)
        if asset.kind == "future":
            return np.zeros(len(dates)), np.zeros(len(dates))
        base = self._accrued(self.base, dates)
        if asset.kind == "currency":
            earned = self._accrued(asset.currency or name.upper(), dates)
            return earned, earned - base
        local = self._accrued(asset.currency, dates) if asset.currency else base
        if not self.base or asset.currency in (None, self.base):
            return np.zeros(len(dates)), -local
        hedge = self.settings.universe.hedge_ratio if asset.hedge_ratio is None else asset.hedge_ratio
        excess = -local
        if hedge < 1:
            excess = excess + (1 - hedge) * (self.log_value(asset.currency or "", dates) + local - base)
        return excess + base, excess

    def log_value(self, currency: str, dates: Days) -> Array:
        """Of one unit, in the base currency. NaN where the newest rate is over a week old."""
        if currency == self.base:
            return np.zeros(len(dates))
        if currency not in self._log_values:
            self._log_values[currency] = self._log_value_by_day(currency)
        offsets = (dates - self._days[0]).astype(int)
        is_covered = (offsets >= 0) & (offsets < len(self._days))
        return np.where(is_covered, self._log_values[currency].take(offsets, mode="clip"), np.nan)

    def large_moves(self) -> Iterator[tuple[date, Alert]]:
        """Of the currencies that have been converted. No repair sees them, and they move every asset priced in one."""
        for currency, values in self._log_values.items():
            pair, is_known = f"{currency}/{self.base}", ~np.isnan(values)
            days, moves = self._days[is_known][1:], np.diff(values[is_known])
            for at in np.flatnonzero(np.abs(moves) > LARGE_MOVE):
                message = (
                    f"{pair} moved {np.expm1(moves[at]):+.0%} on {days[at]}, and the move is kept. "
                    "If it is wrong, put the right rate in inbox/fx."
                )
                yield days[at].item(), Alert("warning", "large_move", pair, message)

    def rate_on(self, dates: Days) -> Array:
        """The base currency's rate."""
        rows = self._series_for(self.base)
        return np.zeros(len(dates)) if rows is None else _known_on(rows, dates)

    @cached_property
    def _days(self) -> Days:
        """Every calendar day that some exchange rate reaches."""
        first = min(rows.dates[0] for rows in self.pairs.values())
        last = max(rows.dates[-1] for rows in self.pairs.values())
        return np.arange(first, last + _LONGEST_CARRY + 1)

    @cached_property
    def _log_prices(self) -> dict[str, Array]:
        return {name: _log_price(rows, self._days) for name, rows in self.pairs.items()}

    def _log_value_by_day(self, currency: str) -> Array:
        """Each day takes a direct quote, else a cross rate, so a pair that begins later hides no other."""
        values = {self.base: np.zeros(len(self._days))} if self.pairs else {}
        direct_first = sorted(self.pairs, key=lambda name: (currency not in name.split("/"), name))
        for name in direct_first * _MOST_LEGS:
            one, other = name.split("/")
            for known, wanted, sign in ((one, other, -1), (other, one, 1)):
                if known in values:
                    found = values[known] + sign * self._log_prices[name]
                    so_far = values.get(wanted, found)
                    values[wanted] = np.where(np.isnan(so_far), found, so_far)
        if currency not in values:
            raise NoExchangeRate(
                f"inbox/fx has no rate between {currency} and {self.base or 'universe.currency, which is not set'}"
            )
        return values[currency]

    def _accrued(self, currency: str | None, dates: Days) -> Array:
        """Interest up to each date. Every calendar day earns the rate that was known on it."""
        rows = self._series_for(currency)
        if rows is None:
            return np.zeros(len(dates))
        if rows.dates[0] > dates[0] + _OLD_RATE and rows.dates[0] > dates[-1] - np.timedelta64(5 * 365, "D"):
            self._doubt(
                f"{currency or 'rate'} start", f"The rate begins on {rows.dates[0]}; before that it is taken as zero."
            )
        if rows.dates[-1] < dates[-1] - _OLD_RATE:
            self._doubt(
                f"{currency or 'rate'} end", f"The rate ends on {rows.dates[-1]}; its last value is carried on."
            )
        totals = np.append(0, np.cumsum(rows.values[:-1] * np.diff(rows.dates).astype(int)))
        at = _newest_on(rows, dates)
        return np.where(at >= 0, totals[at] + rows.values[at] * (dates - rows.dates[at]).astype(int), 0) / 365

    def _series_for(self, currency: str | None) -> Observations | None:
        if not self.rates:
            self.alerts["none"] = Alert(
                "info", "no_rate", "rates", "There is no rate feed, so the risk-free rate is zero."
            )
            return None
        own = [name for name in sorted(self.rates) if name.startswith(f"{currency}:")]
        if currency is None or currency == self.base:
            own = own or [name for name in sorted(self.rates) if ":" not in name]
        choices = own or sorted(self.rates, key=self._rank_as_stand_in)
        if not own and currency:
            self._doubt(currency, f"There is no {currency} rate, so {choices[0]} stands in.")
        elif len(choices) > 1:
            self._doubt(currency or "rate", f"Of the rates {', '.join(choices)}, the first is used.")
        return self.rates[choices[0]]

    def _rank_as_stand_in(self, name: str) -> tuple[bool, bool, bool, str]:
        """The base currency's first, then one of no stated currency, then the dollar's."""
        return not name.startswith(f"{self.base}:"), ":" in name, not name.startswith("USD:"), name

    def _doubt(self, subject: str, message: str) -> None:
        self.alerts[subject] = Alert("info", "rate_stand_in", subject, message)


def _newest_on(rows: Observations, dates: Days) -> Indices:
    """The last row on or before each date, or -1."""
    return np.searchsorted(rows.dates, dates, side="right") - 1


def _log_price(rows: Observations, dates: Days) -> Array:
    at = _newest_on(rows, dates)
    is_fresh = (at >= 0) & (dates - rows.dates[at] <= _LONGEST_CARRY)
    return np.where(is_fresh, np.log(rows.values[at]), np.nan)


def _known_on(rows: Observations, dates: Days) -> Array:
    at = _newest_on(rows, dates)
    return np.where(at >= 0, rows.values[at], 0.0)
