"""Zakamulin (2015): five forecasts of the next calendar month, by their errors and by two portfolios."""

import math
from bisect import bisect_left
from itertools import pairwise

import numpy as np

from covmodels import evaluation
from covmodels.arrays import Array
from covmodels.engine.history.panel import Panel
from flows.studies.charts import bars, volatility_paths
from flows.studies.findings import Findings, Row, Table
from flows.studies.lab import Lab, named
from flows.studies.sample import Design

DESIGN = Design("Zakamulin (2015): a month ahead, from ten years", "daily", first_window=2520, shortest_window=250)
_MODELS = named("sample", "shrinkage", "ewma_97", "dcc", "gogarch")
_WINDOW_MONTHS = 120
_MONTHLY_TARGET = 0.10 / math.sqrt(12)
_MOST_EXPOSURE = 1.5
_SUMMARY = "Mean squared forecast error (msfe) and tracking errors of two portfolios (mste); lower is better"
_CRITERIA = ("msfe", "mste_min_variance", "mste_volatility_target")


def run(lab: Lab) -> Findings:
    ends, targets = lab.month_ends(), []
    for origin, end in pairwise(ends):
        opening = bisect_left(ends, origin) - _WINDOW_MONTHS
        targets += lab.targets([origin], [end - origin], origin - ends[opening] if opening >= 0 else None)
    trial = lab.trial(lab.forecast(_MODELS, targets), targets, _covariance_times_days)
    lab.describe(trial)
    summary: list[Row] = [
        {
            "model": model,
            "msfe": evaluation.msfe(trial.of(model), trial.realised),
            "mste_min_variance": evaluation.mste_min_variance(trial.of(model), trial.realised),
            "mste_volatility_target": evaluation.mste_volatility_target(
                trial.of(model), trial.realised, _MONTHLY_TARGET, _MOST_EXPOSURE
            ),
        }
        for model in trial.models
    ]
    base = summary[0]
    ratios = [
        {"criterion": name, "model": row["model"], "ratio": row[name] / base[name] if base[name] else None}
        for name in _CRITERIA
        for row in summary
    ]
    caption = f"Each criterion over that of {base['model']}"
    return Findings(
        [Table("summary", _SUMMARY, summary), Table("ratios", caption, ratios)],
        [bars(caption, ratios, "ratio", "criterion"), volatility_paths(trial, "the next month")],
    )


def _covariance_times_days(panel: Panel, n_days: int) -> Array | None:
    return n_days * np.cov(panel.complete[-n_days:].T) if n_days > 1 else None
