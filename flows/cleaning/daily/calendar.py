"""The timeline beside the exchange and the clock: whether its last period has ended, and which periods come next."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from covmodels.arrays import Days
from covmodels.engine.history.frequency import frequency_of, is_coarser
from covmodels.engine.history.timeline import Timeline, has_weekends, period_keys
from covmodels.engine.periods import Frequency
from flows.cleaning.exchange import Exchange
from flows.store.alerts import Alert
from flows.workspace import clock
from flows.workspace.errors import UsageError


def finished_timeline(series: Sequence[Days], frequency: Frequency | None, exchange: Exchange) -> Timeline:
    if frequency and is_coarser(native := frequency_of(series), frequency):
        raise UsageError(f'The data is {native}, so universe.frequency cannot be "{frequency}".')
    timeline = Timeline.of(series, frequency, exchange.trading_days if exchange.name else None)
    if len(timeline.periods) and timeline.frequency != "daily" and not _is_finished(timeline, exchange):
        return timeline.without_last_period()
    return timeline


def beyond_the_calendar(timeline: Timeline, exchange: Exchange) -> list[Alert]:
    (first, last), name, alerts = exchange.bounds, str(exchange.name), []
    instead = "the dates in the data are taken for the trading days"
    if timeline.days[-1].item() > last:
        message = (
            f"The calendar {name} ends on {last}; after that {instead}. A newer exchange-calendars may go further."
        )
        alerts.append(Alert("warning", "calendar_out_of_range", name, message))
    elif timeline.days[0].item() < first:
        message = f"The calendar {name} begins on {first}; before that {instead}."
        alerts.append(Alert("info", "calendar_out_of_range", name, message))
    return alerts


def upcoming(timeline: Timeline, exchange: Exchange) -> list[date]:
    """The ends of the next periods. Recent data that keeps New York's holidays is expected to go on doing so."""
    last, recent = timeline.day(-1), timeline.days[-250:]
    if not exchange.name and last > clock.now().date() - timedelta(30):
        kept = Exchange("XNYS").sessions(recent[0].item(), recent[-1].item())
        exchange = Exchange("XNYS") if np.array_equal(kept, recent) else exchange
    first, end = last + timedelta(1), last + timedelta(100)
    days = (
        np.arange(np.datetime64(first), np.datetime64(end)) if has_weekends(recent) else exchange.sessions(first, end)
    )
    keys = period_keys(days, timeline.frequency)
    is_end = (keys[1:] != keys[:-1]) & (keys[:-1] > period_keys(timeline.periods[-1:], timeline.frequency))
    return days[:-1][is_end].tolist()


def _is_finished(timeline: Timeline, exchange: Exchange) -> bool:
    days, frequency, last = timeline.days, timeline.frequency, timeline.days[-1].item()
    if not timeline.is_aggregated:
        # Such a bar may be stamped with its period's first day, so the date of today must decide as well.
        today = np.array([exchange.first_unfinished_day(clock.now())], dtype="datetime64[D]")
        if period_keys(np.busday_offset(today, 0, "forward"), frequency) > period_keys(days[-1:], frequency):
            return True
    following = (
        days[-1:] + 1 if has_weekends(days) else exchange.sessions(last + timedelta(1), last + timedelta(20))[:1]
    )
    return bool(period_keys(following, frequency) > period_keys(days[-1:], frequency))
