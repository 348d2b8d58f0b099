"""Alerts about an asset's day of ticks."""

from datetime import date, timedelta

from flows.store.alerts import Alert, close_events, open_alerts, record_events
from flows.store.database import Database

_FAULTS = ("zero_price", "correction", "condition", "crossed", "wide_spread", "outlier")
_MOST_FAULTY, _MOST_OUTSIDE = 0.05, 0.7
_STAY_OPEN = timedelta(14)


def unusual_share(tally: dict[str, int]) -> str | None:
    """From the ticks that each rule removed, and those kept."""
    total, faults = sum(tally.values()), {rule: tally.get(rule, 0) for rule in _FAULTS}
    if total >= 100 and tally["outside_hours"] > _MOST_OUTSIDE * total:
        return "most ticks lie outside the trading hours; check the time zone, and universe.calendar or intraday.hours"
    n_faulty = sum(faults.values())
    share = n_faulty / max(total - tally["outside_hours"], 1)
    if share > _MOST_FAULTY and n_faulty >= 5:
        busiest = max(faults, key=faults.__getitem__)
        return f"the filters removed {share:.0%} of the ticks, most of them by the rule {busiest}"
    return None


def record_troubles(db: Database, days: list[date], troubles: dict[tuple[date, str], str]) -> None:
    """For days that have just been derived. An alert closes once its trouble is mended, or is two weeks old."""
    earlier = [(alert["as_of"], alert["subject"]) for alert in open_alerts(db, "unusual_ticks")]
    mended = [key for key in earlier if key[0] in days and key not in troubles]
    events = [
        (day, Alert("warning", "unusual_ticks", name, f"{name} on {day}: {trouble}."))
        for (day, name), trouble in troubles.items()
    ]
    record_events(db, events)
    close_events(db, "unusual_ticks", mended, max(days) - _STAY_OPEN)
