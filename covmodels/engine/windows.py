"""What the models see on one date."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from covmodels.engine.clocks.estimation import estimate_lead_lag
from covmodels.engine.clocks.news import News
from covmodels.engine.history.bars import bars_of
from covmodels.engine.history.known import History, Membership
from covmodels.engine.history.panel import Panel
from covmodels.protocol import Window

Synchronise = bool | Literal["auto"]


@dataclass(frozen=True)
class Origin:
    as_of: date
    period: int
    membership: Membership
    panel: Panel
    window: Window
    n_periods: int
    """That were asked for. The window may have fewer."""
    feeds: frozenset[str] = frozenset({"daily"})
    """Those that have ever delivered, up to this date."""
    has_lag: bool = False
    news: News | None = None
    """Set if there is a lead or lag, and the forecast is to allow for it."""

    @property
    def late_feeds(self) -> list[str]:
        present = {"intraday": self.window.realised, "options": self.window.implied}
        return [feed for feed, data in present.items() if feed in self.feeds and data is None]


def origin_on(
    history: History, as_of: date, n_periods: int | None = None, assets: list[str] | None = None
) -> Origin | None:
    """None if no asset has enough history, or if one of the chosen `assets` has not."""
    n_periods = n_periods or history.periods.window
    membership = history.membership(as_of, n_periods)
    if not membership.assets or not set(assets or ()) <= set(membership.assets):
        return None
    if assets:
        membership = replace(membership, assets=assets)
    panel = history.panel(as_of, membership.assets, n_periods, membership.market)
    returns = np.ascontiguousarray(panel.complete[:, : panel.n_assets])
    if membership.market:
        market = panel.complete[:, panel.names.index(membership.market)].copy()
    else:
        market = returns.mean(axis=1)
    bars = bars_of(panel, history.bars) if history.timeline.frequency == "daily" else None
    window = Window(returns, tuple(membership.assets), market, bars=bars)
    return Origin(as_of, history.timeline.index(as_of), membership, panel, window, n_periods)


def in_form(origin: Origin, history: History, factors_above: int) -> Origin:
    if origin.window.n_assets <= factors_above:
        return origin
    window = origin.window
    is_seen = origin.panel.spans[:, : window.n_assets] > 0
    is_old = is_seen[0] | np.array([name in history.other_classes for name in window.assets])
    ages = np.where(is_old, np.inf, window.n_periods - is_seen.argmax(axis=0))
    return replace(origin, window=replace(window, wants_factors=True, ages=ages))


def synchronised(origin: Origin, choice: Synchronise) -> Origin:
    """The lag is looked for even if it is to be ignored, so that the user can be told."""
    lead_lag = estimate_lead_lag(origin.window.returns, eager=choice is True)
    if lead_lag is None:
        return origin
    return replace(origin, has_lag=True, news=News.of(origin.window, lead_lag) if choice else None)
