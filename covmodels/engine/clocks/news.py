"""A window of returns as a window of news: what the models see when series are on different clocks."""

from dataclasses import dataclass, replace

import numpy as np

from covmodels.arrays import Array, symmetric_power
from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.fitting import with_average_as_market
from covmodels.protocol import Window

_NOTABLE = 0.3


@dataclass(frozen=True)
class News:
    lead_lag: LeadLag
    window: Window
    lagging: tuple[str, ...]
    """The assets that most answer earlier news, the most first."""

    @classmethod
    def of(cls, window: Window, lead_lag: LeadLag) -> "News":
        returns, news = window.returns, lead_lag.innovations(window.returns)
        is_average = window.has_average_as_market
        market = news.mean(axis=1) if is_average else _market_news(window.market, news, lead_lag)
        realised = window.realised
        if realised is not None and is_average:
            realised = with_average_as_market(as_news(realised[:, :-1, :-1], returns, news))
        elif realised is not None:
            realised = as_news(realised, np.column_stack([returns, window.market]), np.column_stack([news, market]))
        delayed = (returns - news).std(axis=0) / returns.std(axis=0)
        order = np.argsort(-delayed, kind="stable")
        lagging = tuple(window.assets[k] for k in order if delayed[k] >= min(_NOTABLE, delayed.max() / 2))
        return cls(lead_lag, replace(window, returns=news, market=market, realised=realised), lagging)


def _market_news(market: Array, news: Array, lead_lag: LeadLag) -> Array:
    """The proxy, less what it owes to the sources of the period before."""
    sources = news @ lead_lag.right.T
    before = np.column_stack([sources, market])[:-1] if lead_lag.own.any() else sources[:-1]
    before = before - before.mean(axis=0)
    return market - np.append(0, before @ np.linalg.lstsq(before, market[1:], rcond=None)[0])


def as_news(matrices: Array, returns: Array, news: Array) -> Array:
    """Realised matrices measure one day's returns. The linear map from their covariance to the news's converts them."""
    scales, ridge = np.sqrt(np.mean(returns**2, axis=0)), 1e-3 * np.eye(returns.shape[1])
    one, other = ((rows / scales).T @ (rows / scales) / len(rows) + ridge for rows in (returns, news))
    conversion = symmetric_power(other, 0.5) @ symmetric_power(one, -0.5) * scales[:, None] / scales
    return conversion @ matrices @ conversion.T
