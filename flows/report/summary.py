"""The few lines with which a run ends."""

from covmodels.wording import counted, listed
from flows.monitoring.grouping import grouped, told
from flows.report.morning import Morning
from flows.store.alerts import open_alerts
from flows.store.database import Database
from flows.store.overview import count_quarantined, feeds

_MOST_ALERTS, _MOST_PORTFOLIOS = 8, 3


def summary_lines(morning: Morning) -> list[str]:
    """Plain text."""
    horizon = morning.shortest
    leaders = [f"{row['model']} {row['weight']:.0%}" for row in morning.weights if row["horizon"] == horizon][:5]
    ranked = [row for row in morning.leaderboard if row["horizon"] == horizon]
    lines = [
        f"Forecast as of {morning.as_of}. {morning.verdict[1]}",
        f"{counted(len(morning.assets), 'asset')}: {listed(morning.assets, 8)}.",
        f"Horizons: {listed(morning.horizons, 12)} {morning.unit}s.",
        f"Leading weights at {morning.span(horizon)}: {', '.join(leaders)}.",
    ]
    lines += map(morning.portfolios.sentence, morning.portfolios.rows[:_MOST_PORTFOLIOS])
    if len(morning.portfolios.rows) > _MOST_PORTFOLIOS:
        lines.append(f"`covcast risk` shows all {len(morning.portfolios.rows)} portfolios.")
    if morning.synchronising:
        lines.append(morning.synchronising)
    if ranked:
        lines.append(
            f"Lowest QLIKE on {counted(ranked[0]['n_dates'], 'date')}: {', '.join(row['model'] for row in ranked[:3])}."
        )
    failures = [f"Failed: {fit['model']}: {fit['message']}" for fit in morning.fits if fit["status"] == "failed"]
    return [*lines, *morning.notes, *failures[:_MOST_ALERTS], *_alert_lines(morning.alerts)]


def load_lines(db: Database) -> list[str]:
    lines = [
        f"{own['feed']}: {counted(own['rows'], 'row')}, from {own['first']} to {own['last']}."
        for own in feeds(db)
        if own["rows"]
    ]
    return [
        *lines,
        f"In quarantine: {counted(count_quarantined(db), 'row')}.",
        *_alert_lines(open_alerts(db)),
    ]


def _alert_lines(alerts: list[dict]) -> list[str]:
    groups, n_left = told(grouped(alerts), _MOST_ALERTS)
    lines = [f"{group.severity.capitalize()}: {group.sentence}" for group in groups]
    return lines + [f"The `alerts` view has {n_left} more."] * bool(n_left)
