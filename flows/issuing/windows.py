"""The engine's windows, with what the intraday and option feeds add to them."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from covmodels.arrays import Days
from covmodels.engine.history.known import History
from covmodels.engine.history.panel import Panel
from covmodels.engine.windows import Origin, in_form, origin_on
from covmodels.protocol import ImpliedHistory
from flows.issuing.realised_feed import RealisedFeed
from flows.store.database import Database
from flows.store.derived import implied_moments


class Windows:
    def __init__(
        self,
        db: Database,
        history: History,
        overnight: str,
        factors_above: int | None = None,
        implied: pl.DataFrame | None = None,
    ) -> None:
        """Without `factors_above`, matrices are full at any size. `implied` stands in for the stored moments."""
        self._factors_above = factors_above
        self.history, self.realised = history, RealisedFeed(db, history, overnight)
        self._implied = (implied_moments(db) if implied is None else implied).filter(
            history.timeline.frequency == "daily"
        )

    @property
    def option_days(self) -> Days:
        return self._implied["date"].unique(maintain_order=True).to_numpy()

    def on(self, as_of: date, n_periods: int | None = None, assets: list[str] | None = None) -> Origin | None:
        origin = origin_on(self.history, as_of, n_periods, assets)
        if origin is None:
            return None
        if (
            self._factors_above is not None
            and (origin := in_form(origin, self.history, self._factors_above)).window.wants_factors
        ):
            return origin
        feeds, realised, implied = set(origin.feeds), None, None
        if self.realised.has_begun(as_of):
            feeds.add("intraday")
            realised = self.realised.window(origin.panel, origin.membership.market)
        if self._implied.height and self._implied["date"][0] <= as_of:
            feeds.add("options")
            implied = self._implied_history(origin.panel)
        window = replace(origin.window, realised=realised, implied=implied)
        return replace(origin, window=window, feeds=frozenset(feeds))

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
