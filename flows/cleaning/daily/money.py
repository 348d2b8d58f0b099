"""Interest and exchange rates, and what they add to an asset's log price (Lam, section 4.1)."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from covmodels.arrays import Array, Days, Indices
from flows.cleaning.daily.observations import Observations
from flows.store.alerts import Alert
from flows.workspace.settings import Settings

_A_MONTH = np.timedelta64(31, "D")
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

    @property
    def base(self) -> str | None:
        return self.settings.universe.currency

    def adjustments(self, name: str, dates: Days) -> tuple[Array, Array]:
        """What turns the log price into the level of the total return, and into that of the excess return.

        excess = (r - local rate) + (1 - hedge) (change of the exchange rate + local rate - base rate)

        The second term is the currency's own excess return, which is a series of its own: see `exposure`.
        """
        asset = self.settings.asset(name)
        if asset.kind == "future":
            return np.zeros(len(dates)), np.zeros(len(dates))
        base = self._accrued(self.base, dates)
        if asset.kind == "currency":
            return self.of_cash(asset.currency or name.upper(), dates)
        local = self._accrued(asset.currency, dates) if asset.currency else base
        if not self.base or asset.currency in (None, self.base):
            return np.zeros(len(dates)), -local
        return base - local, -local

    def of_cash(self, currency: str, dates: Days) -> tuple[Array, Array]:
        """The adjustments for a deposit in a currency."""
        earned = self._accrued(currency, dates)
        return earned, earned - self._accrued(self.base, dates)

    def exposure(self, name: str) -> tuple[str, float] | None:
        """The currency that an asset is converted from, and the share that is not hedged."""
        asset = self.settings.asset(name)
        hedge = self.settings.universe.hedge_ratio if asset.hedge_ratio is None else asset.hedge_ratio
        is_converted = self.base and asset.currency != self.base and asset.kind not in ("future", "currency")
        return (asset.currency, 1 - hedge) if is_converted and asset.currency and hedge < 1 else None

    def log_values(self, currency: str, days: Days) -> tuple[Days, Array]:
        """Of one unit in the base currency, on the dates that have a rate, over the span of these trading days."""
        if currency == self.base:
            return days, np.zeros(len(days))
        values = self._log_value_by_day(currency)
        is_used = ~np.isnan(values) & (self._days >= days[0] - _A_MONTH) & (self._days <= days[-1])
        if not is_used.any():
            raise NoExchangeRate(f"inbox/fx has no rate between {currency} and {self.base} on any trading day")
        return self._days[is_used], values[is_used]

    def rate_on(self, dates: Days) -> Array:
        """The base currency's rate."""
        rows = self._series_for(self.base)
        return np.zeros(len(dates)) if rows is None else _known_on(rows, dates)

    @cached_property
    def _days(self) -> Days:
        """Those on which some pair is quoted."""
        return np.unique(np.concatenate([rows.dates for rows in self.pairs.values()]))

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
    """NaN on a day without a rate: one that has not come is not the last one again."""
    at = _newest_on(rows, dates)
    return np.where((at >= 0) & (dates == rows.dates[at]), np.log(rows.values[at]), np.nan)


def _known_on(rows: Observations, dates: Days) -> Array:
    at = _newest_on(rows, dates)
    return np.where(at >= 0, rows.values[at], 0.0)
