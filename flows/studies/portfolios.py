"""Engle and Colacito's comparison of forecasts by the portfolios that they imply, as Gilder and Harris use it."""

from itertools import combinations

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.engle_colacito import portfolio_variances, tests_of_variances
from flows.studies.findings import Row, rejections
from flows.studies.trial import Trial

Variances = dict[str, tuple[Array, Array]]
"""By model, the T x K forecast and realised variances of its portfolios."""


def variances_of(trial: Trial, expected: Array) -> Variances:
    return {model: portfolio_variances(trial.of(model), trial.realised, expected) for model in trial.models}


def relative_volatilities(variances: Variances) -> Array:
    """M x K realised volatilities, with the lowest of each portfolio at 100."""
    volatilities = np.sqrt([realised.mean(axis=0) for _, realised in variances.values()])
    return 100 * volatilities / volatilities.min(axis=0)


def pairwise_tests(variances: Variances, overlap: int) -> list[Row]:
    """A negative statistic favours `model`."""
    rows = []
    for model, rival in combinations(variances, 2):
        tests = tests_of_variances(variances[model], variances[rival], overlap)
        for test, single, joint in (("plain", *tests[:2]), ("weighted", *tests[2:])):
            rows.append(
                {
                    "model": model,
                    "rival": rival,
                    "test": test,
                    "joint_statistic": joint.statistic,
                    "joint_p_value": joint.p_value,
                    "portfolios_won": rejections(single.p_value, among=single.statistic < 0),
                    "portfolios_lost": rejections(single.p_value, among=single.statistic > 0),
                }
            )
    return rows
