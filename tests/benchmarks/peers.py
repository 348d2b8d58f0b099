"""Other libraries' estimators. Each yields one day's covariance for each origin, from percent returns."""

from functools import partial

import numpy as np

from covmodels.models.validated import believed
from tests.benchmarks.panels import WINDOW

_COMBINED_OVER = 10


def repaired(covariance):
    """Two of the 300 stocks share a history until 2015. A peer gets the floor that the pooled models have for it."""
    scales = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    variances, directions = np.linalg.eigh(covariance / scales)
    return covariance + (directions * (believed(variances) - variances)) @ directions.T * scales


def _online(make, returns, origins):
    estimator, rows, done = make(), returns.to_numpy(), 0
    for end in returns.index.get_indexer(origins) + 1:
        estimator.partial_fit(rows[done:end])
        done = end
        yield np.array(estimator.covariance_)


def _on_windows(make, returns, origins):
    for origin in origins:
        yield make().fit(returns[:origin].to_numpy()[-WINDOW:]).covariance_


def _cm_iewma(returns, origins):
    from cvx.covariance.combination import from_sigmas
    from cvx.covariance.ewma import iterated_ewma

    pairs = [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)]
    if returns.shape[1] > 100:
        # The fast ones are singular there.
        pairs = [(21, 125), (63, 250), (125, 500), (250, 1000)]
    streams = [iterated_ewma(returns, *pair, 100, 3 * returns.shape[1], clip_at=4.2) for pair in pairs]
    recent, wanted = [], set(origins)
    for experts in zip(*streams, strict=True):
        recent = [*recent[-_COMBINED_OVER:], experts]
        if experts[0].time in wanted:
            sigmas = {
                str(pair): {day[k].time: repaired(day[k].covariance) for day in recent} for k, pair in enumerate(pairs)
            }
            mix = from_sigmas(sigmas, returns.loc[[day[0].time for day in recent]])
            tries = (list(mix.solve(_COMBINED_OVER, **own))[-1] for own in ({}, {"solver": "SCS"}))
            yield next(filter(None, tries)).covariance.to_numpy()
        if experts[0].time == origins[-1]:
            return


def peers(n_assets):
    """By library and setting. A library is judged in each cell by its best, with hindsight."""
    import precise
    from skfolio import moments

    regime, slow = moments.RegimeAdjustedEWCovariance, n_assets > 100
    half_lives = ((20, 250), (40, 500), (80, 1000)) if slow else ((20, 80), (40, 80), (40, 250), (80, 250))
    rates = (0.001, 0.002, 0.005) if slow else (0.005, 0.01, 0.02)
    return {
        **{f"skfolio regime {own}": partial(_online, partial(regime, *own)) for own in half_lives},
        "skfolio denoise": partial(_on_windows, moments.DenoiseCovariance),
        "skfolio ledoit-wolf": partial(_on_windows, moments.LedoitWolf),
        **{f"precise ewa {r}": partial(_online, partial(precise.EwaNonlinearShrinkageCovariance, r)) for r in rates},
        "precise factor": partial(_online, partial(precise.FactorCovariance, 20 if slow else 3, rates[1])),
        "cvxcovariance cm-iewma": _cm_iewma,
    }
