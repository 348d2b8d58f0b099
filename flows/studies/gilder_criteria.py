"""Gilder's tables of how good the forecasts are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from covmodels import evaluation
from covmodels.evaluation import upper_triangle
from flows.studies.findings import Row, rejections
from flows.studies.portfolios import Variances, pairwise_tests, relative_volatilities, variances_of
from flows.studies.trial import Trial

_MOST_ELEMENTS_TESTED = 200


def accuracy(trial: Trial, horizon: int) -> dict[str, list[Row]]:
    daily = replace(trial, forecasts=trial.forecasts / horizon, realised=trial.realised / horizon)
    return {"summary": _squared_errors(daily), "optimality": _optimality(daily), "orthogonality": _orthogonality(daily)}


def judged(trial: Trial, horizon: int, assets: list[str]) -> dict[str, list[Row]]:
    variances = variances_of(trial, np.eye(len(assets)))
    return {
        **accuracy(trial, horizon),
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
