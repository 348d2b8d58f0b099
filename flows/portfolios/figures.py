"""The portfolios' risk on one date, as the rows of the store's tables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from covmodels.arrays import Array, Mask
from covmodels.engine.history.known import History
from covmodels.risk.decomposition import Changes, betas, changes, contributions
from covmodels.risk.operators import Part
from covmodels.risk.tails import LEVELS, tails
from flows.portfolios.market import Market, laid_out
from flows.portfolios.valuation import CASH

_WEIGHT = pl.col("weight")


class Before(NamedTuple):
    """The last forecast."""

    market: Market
    holdings: pl.DataFrame
    volatilities: Mapping[tuple[int, str], float]
    periods_per_year: int


def matched(weights: pl.DataFrame, market: Market, history: History) -> pl.DataFrame:
    """One row a holding, under the name that its asset has in the forecast, with `is_covered`."""
    current = {history.last_name(name): name for name in market.names}
    renamed = {name: current[last] for name in history.listings if (last := history.last_name(name)) in current}
    return (
        weights.with_columns(pl.col("asset").replace(renamed))
        .group_by("portfolio", "asset", maintain_order=True)
        .agg(pl.when(~_WEIGHT.has_nulls()).then(_WEIGHT.sum()))
        .with_columns(is_covered=pl.col("asset").is_in([*market.names, CASH]) & _WEIGHT.is_not_null())
        .filter(_WEIGHT.ne_missing(0) | (_WEIGHT.eq_missing(0).all().over("portfolio")))
    )


def figures(
    due: pl.DataFrame, holdings: pl.DataFrame, market: Market, returns: Array, before: Before | None, history: History
) -> dict[str, pl.DataFrame]:
    """`holdings` has the benchmarks' too."""
    portfolios, names = due["portfolio"], market.names
    weights = laid_out(holdings, names, portfolios.to_list())
    series = [(name, name, 1.0) for name in {*due["benchmark"].drop_nulls()} - {*holdings["portfolio"]}]
    as_portfolios = pl.DataFrame(series, holdings.select("portfolio", "asset", "weight").schema, orient="row")
    benchmarks = laid_out(pl.concat([holdings.drop("is_covered"), as_portfolios]), names, due["benchmark"].to_list())
    is_compared = (
        benchmarks.any(axis=0)
        | due["benchmark"].is_in(holdings.filter("is_covered")["portfolio"].implode()).fill_null(False).to_numpy()
    )
    own = holdings.join(due, "portfolio", "semi")
    cash = own.filter(pl.col("asset") == CASH, pl.lit(CASH not in names)).select("portfolio", "asset", contribution=0.0)
    cash = cash.with_columns(
        active_contribution=pl.when(pl.col("portfolio").is_in(portfolios.filter(is_compared).implode())).then(0.0)
    )
    columns, rows = np.nonzero((weights != 0).T | (benchmarks != 0).T)
    places = pl.DataFrame({"portfolio": portfolios.gather(columns), "asset": pl.Series(names).gather(rows)})
    held = laid_out(before.holdings, before.market.names, portfolios.to_list()) if before else None
    by_horizon: list[dict[str, dict[str, Array]]] = []
    for horizon, matrix in market.matrices.items():
        scale = np.sqrt(history.timeline.periods_per_year(market.as_of) / horizon)
        parts, active = (contributions(matrix, own) * scale for own in (weights, weights - benchmarks))
        active[:, ~is_compared], volatilities = np.nan, parts.sum(axis=0)
        causes = _changes(before, held, market, horizon, portfolios.to_list(), volatilities, history)
        losses = tails(returns, weights, volatilities / scale, horizon)
        by_horizon.append(
            {
                "portfolio_risk": {"volatility": volatilities, "tracking_error": active.sum(axis=0)}
                | {"beta": betas(matrix, weights, benchmarks), **causes._asdict()},
                "position_risk": {"contribution": parts[rows, columns], "active_contribution": active[rows, columns]},
                "tail_risk": {name: own.ravel() for name, own in losses._asdict().items()},
            }
        )
    horizons, keys = pl.DataFrame({"horizon": list(market.matrices)}), portfolios.to_frame()
    grains = {
        "portfolio_risk": keys,
        "position_risk": places,
        "tail_risk": _crossed(pl.DataFrame({"level": LEVELS}), keys),
    }
    tables = {
        table: _crossed(horizons, grain).hstack(
            [
                pl.Series(name, np.concatenate([own[table][name] for own in by_horizon]), nan_to_null=True)
                for name in by_horizon[0][table]
            ]
        )
        for table, grain in grains.items()
    }
    tables["position_risk"] = tables["position_risk"].vstack(_crossed(horizons, cash))
    held_on = pl.when(pl.col("file_id").is_not_null()).then("date")
    summary = due.select("portfolio", "inputs", "benchmark", held_on=held_on).join(
        _covered_shares(own, names), "portfolio"
    )
    whole = tables | {"holdings": own, "portfolios": summary}
    return {table: rows.with_columns(as_of=market.as_of) for table, rows in whole.items()}


def _crossed(outer: pl.DataFrame, inner: pl.DataFrame) -> pl.DataFrame:
    return outer.join(inner, how="cross", maintain_order="left_right")


def _covered_shares(holdings: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Of the gross weight apart from cash. A holding of unknown size counts as an average one."""
    is_risky = (pl.col("asset") != CASH) | (CASH in names)
    size = _WEIGHT.abs().fill_null(_WEIGHT.abs().filter(is_risky).mean()).fill_null(1)
    share = size.filter(is_risky & pl.col("is_covered")).sum() / size.filter(is_risky).sum()
    return holdings.group_by("portfolio").agg(covered_share=share.fill_nan(1))


def _changes(
    before: Before | None,
    held: Array | None,
    market: Market,
    horizon: int,
    portfolios: list[str],
    volatilities: Array,
    history: History,
) -> Changes:
    """NaN where there is nothing to compare with."""
    if before is None or held is None or horizon not in before.market.matrices:
        return Changes(*np.full((3, len(portfolios)), np.nan))
    now = {history.last_name(name): k for k, name in enumerate(market.names)}
    places = np.array([now.get(history.last_name(name), -1) for name in before.market.names])
    stays: Mask = places >= 0
    old = Part(before.market.matrices[horizon], np.flatnonzero(stays), before.periods_per_year / horizon)
    new = Part(market.matrices[horizon], places[stays], history.timeline.periods_per_year(market.as_of) / horizon)
    total = volatilities - np.array([before.volatilities.get((horizon, name), np.nan) for name in portfolios])
    found = changes(old, new, held[stays], total)
    return Changes(*np.where(np.isnan(total), np.nan, found))
