"""Hlouskova, Schmidheiny and Wagner (2002): long-only minimum-variance portfolios from 66 models of monthly returns."""

from itertools import product

import numpy as np

from covmodels import evaluation
from covmodels.arrays import Array, Indices
from covmodels.engine.members import Member
from covmodels.evaluation.rebalancing import Performance
from flows.studies.charts import bars, through_time
from flows.studies.findings import Findings, Row, Table
from flows.studies.lab import Lab, TooFewForecasts
from flows.studies.sample import Design
from flows.studies.trial import Trial

DESIGN = Design(
    "Hlouskova, Schmidheiny and Wagner (2002): monthly against quarterly rebalancing",
    "monthly",
    first_window=120,
    shortest_window=120,
)
_MEANS = [("ar1", "normal"), ("ma1", "normal"), ("var1", "normal"), ("ar1", "t"), ("ma1", "t"), ("varma11", "t")]
_VARIANCES = [("bekk",), ("vector_diagonal",), *product(("ccc", "ogarch", "diagonal"), ("garch", "egarch", "pgarch"))]
MODELS = [
    Member(
        "_".join([mean, errors, family, *process]),
        family,
        {"mean": mean, "errors": errors} | ({"volatility": process[0]} if process else {}),
    )
    for (mean, errors), (family, *process) in product(_MEANS, _VARIANCES)
]
_COST = 0.003
_FEWEST_QUARTERS = 4
_STRATEGIES = ("monthly", "quarterly_3_step", "quarterly_1_step")
_MEASURES = ("gross_return", "net_return", "sharpe_ratio", "volatility")
_YARDSTICKS = ("naive", "equal_weight", "market_index")


def run(lab: Lab) -> Findings:
    quarters = lab.targets(lab.sample.origins[::3], [3])
    months = lab.targets([quarter.origin + month for quarter in quarters for month in range(3)], [1])
    if len(quarters) < _FEWEST_QUARTERS:
        raise TooFewForecasts(
            f"There is too little data for this study: it needs a year to forecast, after the {DESIGN.first_window} "
            "months of its first window. Add a longer history, or widen --from and --to."
        )
    forecasts = lab.forecast([*MODELS, Member("naive", "sample")], months + quarters)
    trial = lab.trial(forecasts, months)
    lab.describe(trial)
    # All strategies hold the same quarters: those in which every month can be judged.
    rows = {target.origin: row for row, target in enumerate(trial.targets)}
    quarters = [quarter for quarter in quarters if all(quarter.origin + month in rows for month in range(3))]
    if len(quarters) < _FEWEST_QUARTERS:
        raise TooFewForecasts("There is too little data for this study: fewer than four quarters have no gap.")
    kept = [rows[quarter.origin + month] for quarter in quarters for month in range(3)]
    returns, rates = (values[kept] for values in _returns_and_rates(lab, trial))
    forecasts["naive"] |= {own: _covariance_of_quarters(lab.returns(own.origin, own.window)) for own in quarters}
    models, wealth = [], []
    for model in (*trial.models, "equal_weight"):
        if model == "equal_weight":
            one_step = np.full(returns.shape, 1 / len(lab.assets))
            three_step = one_step[::3]
        else:
            one_step = np.array([evaluation.long_only_weights(matrix) for matrix in trial.of(model)[kept]])
            three_step = np.array([evaluation.long_only_weights(forecasts[model][quarter]) for quarter in quarters])
        for strategy, weights in zip(_STRATEGIES, (one_step, three_step, one_step[::3]), strict=True):
            held = performance(weights, returns, rates)
            by_month = evaluation.rebalanced(weights, returns, _COST, rates) if strategy == "monthly" else None
            models.append(
                {"model": model, "strategy": strategy, **_measures(held)}
                | {"monthly_sharpe_ratio": by_month.sharpe_ratio if by_month else None}
            )
            if strategy == "quarterly_3_step":
                wealth.append(np.cumprod(1 + held.net) - 1)
    paths = {"equal_weight": wealth[-1], "naive": wealth[-2], "mean of the models": np.mean(wealth[:-2], axis=0)}
    if (index := _index_returns(lab, np.array([trial.targets[row].origin for row in kept]), rates)) is not None:
        for strategy in _STRATEGIES:
            is_monthly = strategy == "monthly"
            held = performance(np.ones((len(index) if is_monthly else len(quarters), 1)), index, rates)
            by_month = evaluation.rebalanced(np.ones_like(index), index, _COST, rates)
            models.append(
                {"model": "market_index", "strategy": strategy, **_measures(held)}
                | {"monthly_sharpe_ratio": by_month.sharpe_ratio if is_monthly else None}
            )
        paths["market_index"] = np.cumprod(1 + held.net) - 1
    growth = [
        {"date": lab.day(quarter.origin + 3), "series": name, "value": value}
        for name, path in paths.items()
        for quarter, value in zip(quarters, path, strict=True)
    ]
    summary = _summary(models)
    return Findings(
        [
            Table("summary", "Returns and volatility a year; the Sharpe ratio of quarterly net returns", summary),
            Table("comparisons", "The models for which one thing is better than another", _comparisons(models)),
            Table("models", "Every model and strategy", models),
        ],
        [
            bars("Net return a year", summary, "net_return", "strategy", "portfolio"),
            bars("Volatility a year", summary, "volatility", "strategy", "portfolio"),
            through_time("Cumulative net return, rebalanced quarterly on three-step forecasts", growth),
        ],
    )


def performance(weights: Array, returns: Array, rates: Array) -> Performance:
    """By quarter, from monthly simple returns, whether the weights are set each month or each quarter."""
    if len(weights) < len(returns):
        return evaluation.rebalanced(weights, _by_quarter(returns), _COST, _by_quarter(rates))
    monthly = evaluation.rebalanced(weights, returns, _COST, rates)
    gross, net = _by_quarter(monthly.gross), _by_quarter(monthly.net)
    excess, turnover = net - _by_quarter(rates), monthly.turnover.reshape(-1, 3).sum(axis=1)
    return Performance(gross, turnover, gross - net, net, float(excess.mean() / excess.std(ddof=1)))


def _by_quarter(monthly: Array) -> Array:
    return np.prod(1 + monthly.reshape(-1, 3, *monthly.shape[1:]), axis=1) - 1


def _returns_and_rates(lab: Lab, trial: Trial) -> tuple[Array, Array]:
    """Each month's simple total returns, and what cash earned in it."""
    origins = np.array([target.origin for target in trial.targets])
    excess = np.array([lab.returns(origin + 1, DESIGN.first_window)[-1] for origin in origins])
    # An asset of no name is in the base currency, so its two adjustments differ by the interest on cash.
    to_total, to_excess = lab.money.adjustments("", lab.history.timeline.periods)
    rates = np.diff(to_total - to_excess)[origins]
    return np.expm1(excess + rates[:, None]), np.expm1(rates)


def _index_returns(lab: Lab, origins: Indices, rates: Array) -> Array | None:
    """The market proxy's simple total return in the month after each origin, as a column."""
    history, market = lab.history, lab.history.market
    if market is None:
        lab.note("There is no market index to compare with; name one as universe.market. Equal weights stand in.")
        return None
    moves = history.moves(lab.day(origins[-1] + 1))[market]
    if not np.isin([origins, origins + 1], moves.ends).all():
        lab.note(f"The market index {market} is left out: it lacks some of the months.")
        return None
    lab.note(f"The benchmark, market_index, is {market}, bought and held.")
    excess = [history.panel(lab.day(origin + 1), [market], DESIGN.first_window).complete[-1] for origin in origins]
    return np.expm1(np.array(excess) + np.log1p(rates)[:, None])


def _covariance_of_quarters(monthly: Array) -> Array:
    whole = monthly[len(monthly) % 3 :]
    return np.cov(whole.reshape(-1, 3, whole.shape[1]).sum(axis=1).T)


def _measures(held: Performance) -> Row:
    values = 4 * held.gross.mean(), 4 * held.net.mean(), held.sharpe_ratio, 2 * held.net.std(ddof=1)
    return dict(zip(_MEASURES, values, strict=True)) | {"turnover": 4 * held.turnover.mean()}


def _summary(models: list[Row]) -> list[Row]:
    rows, columns = [], (*_MEASURES, "turnover")
    for strategy in _STRATEGIES:
        own = {row["model"]: row for row in models if row["strategy"] == strategy}
        fitted = [row for name, row in own.items() if name not in _YARDSTICKS]
        portfolios = {
            "mean_of_models": {column: np.mean([row[column] for row in fitted]) for column in columns},
            "best_in_hindsight": max(fitted, key=lambda row: row["net_return"]),
        } | {name: own[name] for name in _YARDSTICKS if name in own}
        rows += [
            {"strategy": strategy, "portfolio": name} | {column: row[column] for column in columns}
            for name, row in portfolios.items()
        ]
    return rows


def _comparisons(models: list[Row]) -> list[Row]:
    # Higher is better, but for volatility. Rounding keeps ties from counting as wins.
    signs = np.array([-1 if measure == "volatility" else 1 for measure in _MEASURES])
    merit = {(row["model"], row["strategy"]): signs * np.round([row[m] for m in _MEASURES], 10) for row in models}
    fitted = [name for name in dict.fromkeys(row["model"] for row in models) if name not in _YARDSTICKS]
    rivals = [name for name in ("naive", "market_index") if (name, "monthly") in merit]
    contests = [(strategy, rival) for rival in rivals for strategy in _STRATEGIES]
    contests += [("quarterly_3_step", "quarterly_1_step"), ("quarterly_3_step", "monthly")]
    rows = []
    for strategy, rival in contests:
        against = [merit[rival, strategy] if rival in rivals else merit[name, rival] for name in fitted]
        wins = np.sum(np.array([merit[name, strategy] for name in fitted]) > against, axis=0)
        rows.append(
            {"strategy": strategy, "better_than": rival, "n_models": len(fitted)}
            | dict(zip(_MEASURES, wins, strict=True))
        )
    return rows
