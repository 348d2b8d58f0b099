"""What one unit of an asset was worth, for holdings that are given as quantities."""

import math
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from flows.cleaning.daily.assembly import DailyData
from flows.cleaning.daily.money import NoExchangeRate
from flows.store.database import Database, Record
from flows.store.positions import prices_as_delivered

_SOON = timedelta(days=7)
_ALIKE = 0.005


class Price(NamedTuple):
    value: float
    """In the asset's own currency."""
    period: int
    may_be_adjusted: bool
    """It came with prices from much later, which a vendor adjusts it to."""


def traded_prices(db: Database, data: DailyData, names: Iterable[str], day: date, as_of: date) -> dict[str, Price]:
    """The last sound price up to that day. One that the user has corrected is passed over for the one before."""
    history, periods = data.history, {}
    for name in {*names} & data.priced & history.tracks.keys():
        track, ends = history.tracks[name], history.own_moves(as_of)[name].ends
        if len(sound := np.setdiff1d(ends[ends <= history.timeline.index(day)][-9:], track.periods[track.is_trusted])):
            periods[name] = int(sound[-1])
    prices = {}
    names_of = {
        name: [own for own in history.listings if history.last_name(own) == history.last_name(name)] or [name]
        for name in periods
    }
    days = {own: history.timeline.day(periods[name]) for name in periods for own in names_of[name]}
    found = {row["name"]: row for row in prices_as_delivered(db, days)}
    for name, period in periods.items():
        if rows := [found[own] for own in names_of[name] if own in found]:
            row = max(rows, key=lambda row: (history.is_listed(row["name"], days[name]), row["date"]))
            prices[name] = Price(_as_traded(row), period, row["delivered_with"] > day + _SOON)
    return prices


def unit_values(data: DailyData, names: Iterable[str], period: int) -> dict[str, float]:
    """Of one unit of each asset's price, in the base currency. NaN if there is no exchange rate."""
    money, timeline = data.money, data.history.timeline
    assets, rates = {name: money.settings.asset(name) for name in names}, {None: 1.0, money.base: 1.0}
    for currency in {asset.currency for asset in assets.values()} - rates.keys():
        rates[currency] = math.nan if money.base else 1.0
        with suppress(NoExchangeRate):
            if money.base and currency:
                days, values = money.log_values(currency, timeline.days)
                if len(known := values[days <= timeline.periods[max(period, 0)]]):
                    rates[currency] = math.exp(known[-1])
    return {name: asset.price_unit * rates[asset.currency] for name, asset in assets.items()}


def _as_traded(row: Record) -> float:
    """A later delivery that moves a price and the one before it alike is an adjustment, and is undone."""
    changes = np.log(row["first_prices"]) - np.log(row["prices"])
    is_of_unit = abs(abs(changes[0]) - math.log(100)) < _ALIKE
    is_adjustment = len(changes) > 1 and np.ptp(changes) < _ALIKE and not is_of_unit
    return row["first_prices" if is_adjustment else "prices"][0]
