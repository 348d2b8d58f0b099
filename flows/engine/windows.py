"""What the models see on one date."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from covmodels import Window
from covmodels.protocol import ImpliedHistory
from flows.engine.realised_feed import RealisedFeed
from flows.job import Job
from flows.quality.history import Membership, Panel


@dataclass(frozen=True)
class Origin:
    as_of: date
    membership: Membership
    window: Window
    feeds: frozenset[str]
    """Those that have ever delivered, up to this date."""

    @property
    def late_feeds(self) -> list[str]:
        present = {"intraday": self.window.realised, "options": self.window.implied}
        return [feed for feed, data in present.items() if feed in self.feeds and data is None]


class Windows:
    def __init__(self, job: Job, overnight: str | None = None) -> None:
        self._history, self.realised = job.history, RealisedFeed(job, overnight)
        is_daily = job.history.timeline.frequency == "daily"
        self._implied = job.db.frame("from clean.implied_moments where ? order by date", is_daily)

    def on(self, as_of: date, n_periods: int | None = None) -> Origin | None:
        """None if no asset has enough history."""
        n_periods = n_periods or self._history.periods.window
        membership = self._history.membership(as_of, n_periods)
        if not membership.assets:
            return None
        panel = self._history.panel(as_of, membership.assets, n_periods, membership.market)
        returns = np.ascontiguousarray(panel.complete[:, : panel.n_assets])
        market = (
            panel.complete[:, panel.names.index(membership.market)].copy()
            if membership.market
            else returns.mean(axis=1)
        )
        feeds = {
            "daily": True,
            "intraday": self.realised.has_begun(as_of),
            "options": self._implied.height and self._implied["date"][0] <= as_of,
        }
        realised = self.realised.window(panel, membership.market) if feeds["intraday"] else None
        implied = self._implied_history(panel) if feeds["options"] else None
        window = Window(returns, tuple(membership.assets), market, realised, implied)
        return Origin(as_of, membership, window, frozenset(feed for feed, has_begun in feeds.items() if has_begun))

    def _implied_history(self, panel: Panel) -> ImpliedHistory | None:
        rows = self._implied.filter(pl.col("date").is_in(panel.dates.tolist()))
        if not rows.height or rows["date"][-1] != panel.dates[-1].item():
            return None
        columns = {name: position for position, name in enumerate(panel.names[: panel.n_assets])}
        rows = pl.concat(
            [
                rows.with_columns(column=pl.col("asset").replace_strict(columns, default=None, return_dtype=pl.Int64)),
                rows.filter("is_market").with_columns(column=pl.lit(panel.n_assets, pl.Int64)),
            ]
        ).drop_nulls("column")
        periods, layers = np.unique(np.searchsorted(panel.dates, rows["date"].to_numpy()), return_inverse=True)
        if not len(periods) or periods[-1] != len(panel.dates) - 1:
            return None
        horizons, positions = np.unique(rows["horizon"].to_numpy(), return_inverse=True)
        variances, betas = np.full((2, len(periods), len(horizons), panel.n_assets + 1), np.nan)
        for target, name in ((variances, "variance"), (betas, "beta")):
            target[layers, positions, rows["column"].to_numpy()] = rows[name].to_numpy()
        return ImpliedHistory(len(panel.dates) - 1.0 - periods, horizons.astype(float), variances, betas)
