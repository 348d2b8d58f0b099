"""How often each test rejects a true null, with and without overlapping horizons.

Every sample has 756 origins. Returns are normal given their variance, whose logarithm is a persistent AR(1), and the
outcome is the sum of the next `overlap` squares: as skewed as the outcomes that the monitor sees.
"""

import numpy as np
from scipy.signal import lfilter

from covmodels import evaluation

ORIGINS = 756
OVERLAPS = (1, 5, 21, 63)
SAMPLES = 1000
COSTLY_SAMPLES = 300
_PERSISTENCE, _SPREAD = 0.97, 0.5


def ahead(series, overlap):
    """The sum of each value and the `overlap - 1` after it."""
    running = np.cumsum(np.concatenate([series[:1] * 0, series]), axis=0)
    return running[overlap:] - running[:-overlap]


def persistent(rng, *shape):
    shocks = rng.standard_normal(shape) * _SPREAD
    shocks[1:] *= np.sqrt(1 - _PERSISTENCE**2)
    return lfilter([1], [1, -_PERSISTENCE], shocks, axis=0)


def true_forecasts(rng, overlap, samples):
    """The conditional expectation of each outcome, the outcome, and the return over the same periods."""
    logs = persistent(rng, ORIGINS + overlap - 1, samples)
    returns = np.exp(logs / 2) * rng.standard_normal(logs.shape)
    decays = _PERSISTENCE ** np.arange(overlap)
    forecast = sum(np.exp(decay * logs[:ORIGINS] + _SPREAD**2 * (1 - decay**2) / 2) for decay in decays)
    return forecast, ahead(returns**2, overlap), ahead(returns, overlap)


def element_p_values(rng, overlap, samples):
    forecast, realised, returns = true_forecasts(rng, overlap, samples)
    first, second = (forecast * np.exp(0.3 * rng.standard_normal(forecast.shape)) for _ in range(2))
    rival = forecast * np.exp(persistent(rng, *forecast.shape) / 2)
    regression = evaluation.mincer_zarnowitz(forecast, realised, overlap)
    series = list(zip(returns.T, forecast.T, strict=True))
    return {
        "Diebold-Mariano": _diebold_mariano(rng, overlap, samples),
        "Diebold-Mariano, squared errors": evaluation.diebold_mariano(
            (first - realised) ** 2, (second - realised) ** 2, overlap
        ).p_value,
        "slope": regression.slope_is_one.p_value,
        "Mincer-Zarnowitz": regression.unbiased.p_value,
        "differenced": evaluation.differenced_mincer_zarnowitz(forecast, realised, overlap).unbiased.p_value,
        "orthogonality": evaluation.orthogonality(forecast, rival, realised, overlap).p_value,
        "bias": [evaluation.bias_statistic(*pair, overlap).p_value for pair in series],
        "value at risk": [evaluation.value_at_risk_coverage(*pair, 0.99, overlap).p_value for pair in series],
    }


def _diebold_mariano(rng, overlap, samples):
    losses = ahead(rng.standard_normal((ORIGINS + overlap - 1, 2, samples)) ** 2, overlap)
    return evaluation.diebold_mariano(losses[:, 0], losses[:, 1], overlap).p_value


def portfolio_p_values(rng, overlap, samples):
    """Two forecasts that err alike: each correlation strays, slowly and on its own, from the true 0.3."""
    found = []
    for _ in range(samples):
        returns = rng.standard_normal((ORIGINS + overlap - 1, 2)) @ np.linalg.cholesky([[1, 0.3], [0.3, 1]]).T
        realised = ahead(returns[:, :, None] * returns[:, None, :], overlap)
        correlations = np.tanh(0.31 + 0.2 * persistent(rng, ORIGINS, 2))
        first, second = overlap * (np.eye(2) + correlations.T[:, :, None, None] * (1 - np.eye(2)))
        tests = evaluation.engle_colacito_tests(first, second, realised, evaluation.angle_returns(), overlap)
        found.append([np.ravel(test.p_value)[2 if np.ndim(test.p_value) else 0] for test in tests])
    names = ("single", "joint", "single, weighted", "joint, weighted")
    return {f"Engle-Colacito {name}": column for name, column in zip(names, np.transpose(found), strict=True)}


def confidence_set_p_values(rng, overlap, samples):
    """The least p-value among ten equally good models: a rejection is the loss of any one of them."""
    losses = ahead(rng.standard_normal((ORIGINS + overlap - 1, 10, samples)) ** 2, overlap)
    block = max(10, 2 * overlap)
    return {"confidence set": [evaluation.confidence_set_p_values(sample.T, block, 200).min() for sample in losses.T]}


def main():
    print(f"{'rejections of a true null, %':<36}{'nominal':>8}" + "".join(f"{f'overlap {n}':>12}" for n in OVERLAPS))
    for simulate, samples, nominal in (
        (element_p_values, SAMPLES, 0.05),
        (portfolio_p_values, COSTLY_SAMPLES, 0.05),
        (confidence_set_p_values, COSTLY_SAMPLES, 0.1),
    ):
        results = [simulate(np.random.default_rng(overlap), overlap, samples) for overlap in OVERLAPS]
        for name in results[0]:
            rates = "".join(f"{100 * np.mean(np.array(result[name]) < nominal):>12.1f}" for result in results)
            print(f"{name:<36}{100 * nominal:>8.0f}{rates}", flush=True)


if __name__ == "__main__":
    main()
