"""The team's portfolios on one date, for the page and the terminal."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from covmodels.wording import counted
from flows.report.strip import losses_against_limit
from flows.store import portfolio_views as views
from flows.store.database import Database, Record

LEVEL = 0.99
UNITS = {"daily": "day", "weekly": "week", "monthly": "month"}
_CAUSES = ("positions", "volatilities", "correlations")
_MOST_SHOWN, _DATES_DRAWN = 10, 250


@dataclass
class Portfolios:
    db: Database
    as_of: date
    horizon: int
    frequency: str

    @property
    def span(self) -> str:
        return counted(self.horizon, UNITS[self.frequency])

    @cached_property
    def rows(self) -> list[Record]:
        """Each with the main `cause` of its change."""
        rows = views.risk_on(self.db, self.as_of, self.horizon, LEVEL)
        return [row | {"cause": _main_cause(row)} for row in rows]

    @cached_property
    def contributions(self) -> dict[str, list[Record]]:
        return _by_portfolio(views.largest_contributions(self.db, self.as_of, self.horizon, _MOST_SHOWN))

    @cached_property
    def by_label(self) -> dict[str, list[Record]]:
        return _by_portfolio(views.largest_by_label(self.db, self.as_of, self.horizon, _MOST_SHOWN))

    @cached_property
    def strips(self) -> dict[str, str]:
        """Pictures of the returns against the value at risk."""
        record = views.tail_history(self.db, self.as_of, self.horizon, LEVEL, _DATES_DRAWN, self.frequency)
        return {own["portfolio"][0]: losses_against_limit(own) for own in record.partition_by("portfolio")}

    def sentence(self, row: Record) -> str:
        change = f" ({100 * row['change']:+.1f} points, mostly from {row['cause']})" if row["cause"] else ""
        active = "" if row["tracking_error"] is None else f", tracking error {row['tracking_error']:.1%}"
        return (
            f"{row['portfolio']}: volatility {row['annualised_volatility']:.1%}{change}{active}, "
            f"99% value at risk {row['value_at_risk']:.2%} over {self.span}."
        )


def _main_cause(row: Record) -> str | None:
    return max(_CAUSES, key=lambda cause: abs(row[cause])) if row["change"] else None


def _by_portfolio(rows: list[Record]) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row["portfolio"]].append(row)
    return groups
