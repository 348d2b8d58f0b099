"""Zakamulin's figures for GO-GARCH, by the estimator of its rotation: python -m tests.benchmarks.rotations"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise, product
from multiprocessing import get_context

import numpy as np
import polars as pl
from scipy.linalg import expm, expm_frechet
from scipy.optimize import linear_sum_assignment, minimize
from scipy.signal import lfilter
from scipy.stats import ortho_group
from sklearn.decomposition import fastica
from threadpoolctl import threadpool_limits

import covmodels
from covmodels import evaluation
from covmodels.arrays import symmetric_power
from covmodels.models.gogarch import independent_rotation
from tests.benchmarks.studies import FRENCH, ZAKAMULIN, french_rows


def log_cosh(white, previous, random):
    start = ortho_group.rvs(white.shape[1], random_state=random)
    return start @ independent_rotation(white @ start)[0]


def by_fastica(contrast, algorithm, white, previous, random):
    start = ortho_group.rvs(white.shape[1], random_state=random)
    return fastica(white, algorithm=algorithm, fun=contrast, whiten=False, w_init=start, max_iter=100)[1].T


def by_moments(white, previous, random, n_lags=50):
    """Boswijk and van der Weide (2011): eigenvectors of the autocorrelations of s s' - I, pooled over the lags."""
    identity = np.eye(white.shape[1])

    def autocovariance(lag):
        now, before = white[lag:], white[: len(white) - lag]
        products = (now.T * np.sum(now * before, axis=1)) @ before
        return (products - now.T @ now - before.T @ before) / len(now) + identity

    scale, found = symmetric_power(autocovariance(0), -0.5), []
    for lag in range(1, n_lags + 1):
        correlation = scale @ autocovariance(lag) @ scale
        found.append(np.linalg.eigh(correlation + correlation.T))
    weights = np.array([np.diff(values).min() ** 2 for values, _ in found])
    first, pooled = found[weights.argmax()][1], 0
    for weight, (_, vectors) in zip(weights / weights.sum(), found, strict=True):
        turn = (first.T @ vectors)[:, linear_sum_assignment(-np.abs(first.T @ vectors))[1]]
        turn *= np.sign(turn.diagonal())
        turn[:, turn.diagonal().argmin()] *= np.sign(np.linalg.det(turn))
        pooled += weight * np.linalg.solve(identity + turn, identity - turn)
    return first @ np.linalg.solve(identity + pooled, identity - pooled)


def by_likelihood(white, previous, random):
    """Van der Weide (2002), climbing from last month's rotation. The factors' GARCH fits are profiled out."""
    start, upper = log_cosh(white, None, random) if previous is None else previous, np.triu_indices(white.shape[1], 1)

    def skew(angles):
        matrix = np.zeros_like(start)
        matrix[upper] = angles
        return matrix - matrix.T

    def loss(angles):
        factors = white @ start @ expm(skew(angles))
        value, slopes = 0, np.empty_like(factors)
        for k, margin in enumerate(covmodels.fit_volatilities("garch", factors, start="sample")):
            (_, alpha, beta), variances, own = margin.parameters.values(), margin.variances, factors[:, k]
            value += np.mean(np.log(variances) + own**2 / variances) / 2
            later = lfilter([0, 1], [1, -beta], ((1 - own**2 / variances) / variances)[::-1])[::-1]
            slopes[:, k] = own * (1 / variances + alpha * later) / len(own)
        gradient = expm_frechet(-skew(angles), (white @ start).T @ slopes, compute_expm=False)
        return value, (gradient - gradient.T)[upper]

    options = {"maxiter": 200, "gtol": 1e-3}
    return start @ expm(skew(minimize(loss, np.zeros(len(upper[0])), jac=True, method="L-BFGS-B", options=options).x))


WINDOWS = {f"gogarch on the last {years} years": 252 * years for years in (2, 3, 5)}
ESTIMATORS = {
    "gogarch": None,
    **{f"log cosh, random starts {seed}": log_cosh for seed in (1, 2)},
    **{
        f"FastICA {fun}, {way}": partial(by_fastica, fun, way)
        for fun, way in [("exp", "parallel"), ("cube", "parallel")]
    },
    **{f"FastICA logcosh, deflation {seed}": partial(by_fastica, "logcosh", "deflation") for seed in (1, 2, 3)},
    "FastICA cube, deflation": partial(by_fastica, "cube", "deflation"),
    "method of moments": by_moments,
    "maximum likelihood": by_likelihood,
    **dict.fromkeys(WINDOWS),
}


def figures(data, name):
    """MSFE over the sample covariance's, the two tracking errors, and the mean log-likelihood a day."""
    rows, random = french_rows(data), np.random.default_rng(list(ESTIMATORS).index(name))
    returns = np.log1p(rows.select(pl.exclude("date").str.strip_chars().cast(float)).to_numpy() / 100)
    starts = [*np.unique(rows["date"].str.slice(0, 6).to_numpy(), return_index=True)[1], len(returns)]
    forecasts, samples, realised, likelihoods, rotation = [], [], [], [], None
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for month, (first, end) in enumerate(pairwise(starts[108:]), 108):
            past, n_days = returns[starts[max(month - 120, 0)] : first], end - first
            covariance = np.cov(past.T, bias=True)
            samples.append(n_days * covariance)
            realised.append(n_days * np.cov(returns[first:end].T))
            if ESTIMATORS[name] is None:
                forecasts.append(covmodels.fit("gogarch", past[-WINDOWS.get(name, len(past)) :]).forecast(n_days))
                continue
            white = (past - past.mean(axis=0)) @ symmetric_power(covariance, -0.5)
            rotation = ESTIMATORS[name](white, rotation, random)
            margins, link = (
                covmodels.fit_volatilities("garch", white @ rotation),
                symmetric_power(covariance, 0.5) @ rotation,
            )
            forecasts.append(link * [margin.forecast(n_days).sum() for margin in margins] @ link.T)
            likelihoods.append(sum(margin.loglikelihood for margin in margins) / len(past))
    forecasts, samples, realised = map(np.array, (forecasts, samples, realised))
    return (
        evaluation.msfe(forecasts, realised) / evaluation.msfe(samples, realised),
        1e5 * evaluation.mste_min_variance(forecasts, realised),
        1e4 * evaluation.mste_volatility_target(forecasts, realised, 0.1 / 12**0.5, 1.5),
        np.mean(likelihoods or np.nan),
    )


if __name__ == "__main__":
    cases = list(product(FRENCH, ESTIMATORS))
    print("MSFE over sample's; minimum-variance MSTE, e-5; volatility-target MSTE, e-4; log-likelihood a day")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for (data, name), found in zip(cases, pool.map(figures, *zip(*cases, strict=True)), strict=True):
            if name == "gogarch":
                errors, least_risk, on_target = ZAKAMULIN[data]
                print(
                    f"{data + ', the paper':<34}{errors[-1] / errors[0]:9.3f}{least_risk[-1]:9.3f}{on_target[-1]:9.3f}"
                )
            print(f"  {name:<32}" + "".join(f"{figure:9.3f}" for figure in found), flush=True)
