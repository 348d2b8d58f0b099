"""Criteria for judging covariance forecasts.

Time is the first axis of every series, and any further axes are tested one by one. `overlap` is the number of
consecutive forecasts whose horizons share a period: 1 if each ends before the next begins.
"""

from covmodels.evaluation.calibration import bias_statistic, value_at_risk_coverage
from covmodels.evaluation.confidence_set import confidence_set_p_values
from covmodels.evaluation.elements import (
    by_class_pair,
    diebold_mariano_wins,
    direction_hits,
    hmse,
    mae,
    rmse,
    rmse_ranks,
    sign_hits,
    upper_triangle,
)
from covmodels.evaluation.engle_colacito import angle_priors, angle_returns, engle_colacito_tests
from covmodels.evaluation.inference import Verdict, diebold_mariano
from covmodels.evaluation.long_memory import geweke_porter_hudak, moulines_soulier
from covmodels.evaluation.losses import min_variance, mse, qlike
from covmodels.evaluation.portfolios import long_only_weights, min_variance_weights, target_return_weights
from covmodels.evaluation.rebalancing import rebalanced
from covmodels.evaluation.regressions import differenced_mincer_zarnowitz, mincer_zarnowitz, orthogonality
from covmodels.evaluation.tracking import msfe, mste_min_variance, mste_volatility_target

__all__ = [
    "Verdict",
    "angle_priors",
    "angle_returns",
    "bias_statistic",
    "by_class_pair",
    "confidence_set_p_values",
    "diebold_mariano",
    "diebold_mariano_wins",
    "differenced_mincer_zarnowitz",
    "direction_hits",
    "engle_colacito_tests",
    "geweke_porter_hudak",
    "hmse",
    "long_only_weights",
    "mae",
    "min_variance",
    "min_variance_weights",
    "mincer_zarnowitz",
    "moulines_soulier",
    "mse",
    "msfe",
    "mste_min_variance",
    "mste_volatility_target",
    "orthogonality",
    "qlike",
    "rebalanced",
    "rmse",
    "rmse_ranks",
    "sign_hits",
    "target_return_weights",
    "upper_triangle",
    "value_at_risk_coverage",
]
