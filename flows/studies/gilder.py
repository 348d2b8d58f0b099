"""Gilder (2010): forecasts from daily prices, intraday prices and options, against realised covariances."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from covmodels import evaluation
from covmodels.evaluation import upper_triangle
from flows.issuing.windows import Windows
from flows.studies.charts import bars, curves, volatility_paths
from flows.studies.findings import Findings, Row, Table, rejections
from flows.studies.lab import Forecasts, Lab, TooFewForecasts, named
from flows.studies.portfolios import Variances, pairwise_tests, relative_volatilities, variances_of
from flows.studies.sample import Design
from flows.studies.signature import signature
from flows.studies.trial import Target, Trial

DESIGN = Design("Gilder (2010): daily, intraday and option data", "daily", first_window=1000, shortest_window=250)
_DAILY = named("gjr_dcc", "factor_double_arch", "trailing")
_INTRADAY = named("cholesky_arma", "factor_arma", "realised_average")
_OPTIONS = named("option_implied")
_HORIZONS = (1, 30, 90, 180)
_WINDOW = 1000
_DAYS_BEFORE_ARMA = 60
_FEWEST_DAYS_OF_FEED = 40
_BUDGET = 1500
"""Origins times assets."""
_FEWEST_ORIGINS = 100
_MOST_ELEMENTS_TESTED = 200
_CAPTIONS = {
    "summary": "Mean squared error of the mean daily matrix; the 90% confidence set holds p-values above 0.1",
    "optimality": "Differenced Mincer-Zarnowitz regressions: means over the elements, and rejections at 5%",
    "orthogonality": "Elements on which the rival explains the model's errors, at 5%",
    "hedging": "Volatility of the hedging portfolios, with the lowest of each at 100",
    "hedges": "The same for the hedge of each asset",
    "engle_colacito": "Tests of equal hedging variance; a negative statistic favours the model over its rival",
    "signature": "Realised covariance between two assets, by estimator and interval",
}


def run(lab: Lab) -> Findings:
    members, origins = list(_DAILY), list(lab.sample.origins)
    for feed, own, days in (
        ("intraday or realised", _INTRADAY, lab.windows.realised.days[_DAYS_BEFORE_ARMA - 1 :]),
        ("options", _OPTIONS, lab.windows.option_days),
    ):
        is_covered = np.isin(lab.history.timeline.periods[origins], days)
        if is_covered.sum() >= _FEWEST_DAYS_OF_FEED:
            members, origins = members + own, np.array(origins)[is_covered].tolist()
        else:
            names = ", ".join(member.name for member in own)
            lab.note(f"There is too little {feed} data on these dates, so this leaves out: {names}.")
    chosen = lab.thinned(origins, max(_BUDGET // len(lab.assets), _FEWEST_ORIGINS), "the study uses")
    targets = lab.targets(chosen, _HORIZONS, _WINDOW)
    # The paper's main results scale the night in, whatever the workspace does.
    scaled = Windows(lab.db, lab.history, "scale")
    forecasts = lab.forecast(members, targets, scaled)
    trials = _main_trials(lab, forecasts, targets, scaled, has_intraday=_INTRADAY[0] in members)
    lab.describe(next(iter(trials.values())))
    paths = [volatility_paths(trial, "30 days") for (horizon, _), trial in trials.items() if horizon == 30]
    if (1, "scale") in trials:
        trials |= _other_nights(lab, forecasts, trials[1, "scale"].targets)
    tables: dict[str, list[Row]] = {name: [] for name in _CAPTIONS}
    for (horizon, target), trial in trials.items():
        for name, rows in _judged(trial, horizon, lab.assets).items():
            tables[name] += [{"horizon": horizon, "target": target} | row for row in rows]
    tables["signature"] = signature(lab)
    panels = [row | {"horizon_and_target": f"{row['horizon']}, {row['target']}"} for row in tables["summary"]]
    plots = [row | {"prices": f"{row['prices']}, {row['sampling']}"} for row in tables["signature"]]
    charts = [
        bars("Mean squared error, by horizon and target", panels, "mse", "horizon_and_target"),
        curves("Signature plots", plots, "interval_minutes", "mean_covariance", "estimator", "prices"),
    ]
    return Findings([Table(name, _CAPTIONS[name], rows) for name, rows in tables.items()], charts + paths)


def _main_trials(
    lab: Lab, forecasts: Forecasts, targets: list[Target], scaled: Windows, *, has_intraday: bool
) -> dict[tuple[int, str], Trial]:
    """By horizon and target. Daily cross-products stand in where the realised covariances have too many gaps."""
    trials = {}
    for horizon, daily in lab.trials(forecasts, targets, _HORIZONS).items():
        try:
            intraday = lab.trial(forecasts, daily.targets, scaled.realised.total) if has_intraday else None
        except TooFewForecasts:
            intraday = None
        if intraday and 2 * len(intraday.targets) >= len(daily.targets):
            trials[horizon, "scale"] = intraday
        else:
            trials[horizon, "daily"] = daily
    if noisy := [str(horizon) for horizon, target in trials if target == "daily"]:
        lab.note(f"The target is the noisier cross-product of daily returns at these horizons: {', '.join(noisy)}.")
    return trials


def _other_nights(lab: Lab, forecasts: Forecasts, targets: list[Target]) -> dict[tuple[int, str], Trial]:
    """A day ahead, with the night added or left out, in both the target and the intraday models' data."""
    trials = {}
    for overnight in ("add", "none"):
        windows = Windows(lab.db, lab.history, overnight)
        if overnight == "add" and not windows.realised.knows_nights(lab.day(lab.sample.last_period)):
            lab.note("The variant that adds the night is left out: imported matrices come without opening prices.")
            continue
        refitted = forecasts | lab.forecast(_INTRADAY, targets, windows)
        trials[1, overnight] = lab.trial(refitted, targets, windows.realised.total)
    return trials


def _judged(trial: Trial, horizon: int, assets: list[str]) -> dict[str, list[Row]]:
    daily = replace(trial, forecasts=trial.forecasts / horizon, realised=trial.realised / horizon)
    variances = variances_of(trial, np.eye(len(assets)))
    return {
        "summary": _squared_errors(daily),
        "optimality": _optimality(daily),
        "orthogonality": _orthogonality(daily),
        **_hedging(variances, trial.overlap, assets),
        "engle_colacito": pairwise_tests(variances, trial.overlap),
    }


def _squared_errors(trial: Trial) -> list[Row]:
    squares = upper_triangle(trial.forecasts - trial.realised[:, None]) ** 2
    is_variance = upper_triangle(np.eye(trial.realised.shape[-1])) == 1
    losses = evaluation.mse(trial.forecasts, trial.realised[:, None])
    tested = squares[:, :, :: math.ceil(len(is_variance) / _MOST_ELEMENTS_TESTED)]
    of_matrix = _confidence(losses, trial.overlap)
    of_elements = np.array([_confidence(own, trial.overlap, 250) for own in tested.transpose(2, 0, 1)])
    return [
        {
            "model": model,
            "n_forecasts": len(losses),
            "mse": losses[:, m].mean(),
            "mse_of_variances": squares[:, m, is_variance].mean(),
            "mse_of_covariances": squares[:, m, ~is_variance].mean(),
            "confidence_p_value": of_matrix[m],
            "elements_tested": len(of_elements),
            **{f"excluded_at_{level}": rejections(of_elements[:, m], level / 100) for level in (5, 10, 15)},
        }
        for m, model in enumerate(trial.models)
    ]


def _optimality(trial: Trial) -> list[Row]:
    realised, rows = upper_triangle(trial.realised), []
    for model in trial.models:
        line = evaluation.differenced_mincer_zarnowitz(upper_triangle(trial.of(model)), realised, trial.overlap)
        rows.append(
            {
                "model": model,
                "intercept": line.intercept.mean(),
                "slope": line.slope.mean(),
                "r_squared": line.r_squared.mean(),
                "n_elements": realised.shape[1],
                "slope_rejected": rejections(line.slope_is_one.p_value),
                "both_rejected": rejections(line.unbiased.p_value),
            }
        )
    return rows


def _orthogonality(trial: Trial) -> list[Row]:
    realised, rows = upper_triangle(trial.realised), []
    for model, rival in permutations(trial.models, 2):
        own, other = upper_triangle(trial.of(model)), upper_triangle(trial.of(rival))
        verdict = evaluation.orthogonality(own, other, realised, trial.overlap)
        rows.append({"model": model, "rival": rival, "rejected": rejections(verdict.p_value)})
    return rows


def _hedging(variances: Variances, overlap: int, assets: list[str]) -> dict[str, list[Row]]:
    happened = np.stack([realised for _, realised in variances.values()], axis=1)
    volatilities, overall = relative_volatilities(variances), _confidence(happened.mean(axis=2), overlap)
    by_asset = [_confidence(happened[:, :, k], overlap, 250) for k in range(len(assets))]
    return {
        "hedging": [
            {"model": model, "mean_volatility": volatilities[m].mean(), "confidence_p_value": overall[m]}
            for m, model in enumerate(variances)
        ],
        "hedges": [
            {"asset": asset, "model": model, "volatility": volatilities[m, k], "confidence_p_value": by_asset[k][m]}
            for k, asset in enumerate(assets)
            for m, model in enumerate(variances)
        ],
    }


def _confidence(losses: np.ndarray, overlap: int, replications: int = 1000) -> Sequence[float]:
    """NaN where there are too few blocks to exclude anything."""
    block = max(10, 2 * overlap)
    if len(losses) < 2 * block:
        return [math.nan] * losses.shape[1]
    return evaluation.confidence_set_p_values(losses, block, replications).tolist()
