"""What the models see on one date."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from covmodels import Window
from covmodels.protocol import ImpliedHistory
from flows.engine.realised_feed import RealisedFeed
from flows.job import Job
from flows.quality.history import Membership, Panel
from flows.quality.observations import Days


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

    @property
    def option_days(self) -> Days:
        return self._implied["date"].unique(maintain_order=True).to_numpy()

    def on(self, as_of: date, n_periods: int | None = None, assets: list[str] | None = None) -> Origin | None:
        """None if no asset has enough history, or if one of the chosen `assets` has not."""
        n_periods = n_periods or self._history.periods.window
        membership = self._history.membership(as_of, n_periods)
        if not membership.assets or not set(assets or ()) <= set(membership.assets):
            return None
        if assets:
            membership = replace(membership, assets=assets)
        panel = self._history.panel(as_of, membership.assets, n_periods, membership.market)
        returns = np.ascontiguousarray(panel.complete[:, : panel.n_assets])
        if membership.market:
            market = panel.complete[:, panel.names.index(membership.market)].copy()
        else:
            market = returns.mean(axis=1)
        feeds, realised, implied = {"daily"}, None, None
        if self.realised.has_begun(as_of):
            feeds.add("intraday")
            realised = self.realised.window(panel, membership.market)
        if self._implied.height and self._implied["date"][0] <= as_of:
            feeds.add("options")
            implied = self._implied_history(panel)
        window = Window(returns, tuple(membership.assets), market, realised, implied)
        return Origin(as_of, membership, window, frozenset(feeds))

    def _implied_history(self, panel: Panel) -> ImpliedHistory | None:
        """None if the newest date is missing."""
        rows = self._implied.filter(pl.col("date").is_in(panel.dates.tolist()))
        positions = {name: position for position, name in enumerate(panel.names[: panel.n_assets])}
        of_assets = rows.with_columns(
            column=pl.col("asset").replace_strict(positions, default=None, return_dtype=pl.Int64)
        )
        of_market = rows.filter("is_market").with_columns(column=pl.lit(panel.n_assets, pl.Int64))
        rows = pl.concat([of_assets, of_market]).drop_nulls("column")
        periods, layers = np.unique(np.searchsorted(panel.dates, rows["date"].to_numpy()), return_inverse=True)
        ages = (len(panel.dates) - 1 - periods).astype(np.float64)
        if not len(ages) or ages[-1] > 0:
            return None
        horizons, levels = np.unique(rows["horizon"].to_numpy(), return_inverse=True)
        variances, betas = np.full((2, len(periods), len(horizons), panel.n_assets + 1), np.nan)
        for target, name in ((variances, "variance"), (betas, "beta")):
            target[layers, levels, rows["column"].to_numpy()] = rows[name].to_numpy()
        return ImpliedHistory(ages, horizons.astype(float), variances, betas)
