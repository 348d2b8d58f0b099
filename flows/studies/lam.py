"""Lam, Fung and Yu (2009): seven forecasts of the next quarter and year, by five criteria on each element."""

from collections import deque
from itertools import permutations

import numpy as np

from covmodels import evaluation
from covmodels.arrays import Array
from covmodels.combination.inverse_mse import MEMBERS, inverse_mse
from covmodels.engine.history.panel import Panel
from covmodels.engine.state import SquaredErrors, State, learned
from covmodels.evaluation import upper_triangle
from flows.studies.charts import bars, volatility_paths
from flows.studies.findings import Findings, Row, Table, rejections
from flows.studies.lab import Lab, named
from flows.studies.sample import Design
from flows.studies.trial import Trial

DESIGN = Design("Lam, Fung and Yu (2009): a quarter and a year ahead", "daily", first_window=1260, shortest_window=252)
_MODELS = named("sample", "moving_average", "ewma", "ewma_weekly", "ogarch", "dcc")
_HORIZONS = (63, 252)
_CAPTIONS = {
    "summary": "The five criteria. Counts are of the matrix's distinct elements",
    "ranks": "Elements at each rank of root mean squared error",
    "diebold_mariano": "Elements on which a model beats its rival, and does so at the 5% level",
    "classes": "The criteria within each pair of asset classes",
}


def run(lab: Lab) -> Findings:
    targets = lab.targets(lab.month_ends(), _HORIZONS)
    trials = lab.trials(lab.forecast(_MODELS, targets), targets, _HORIZONS, _realised)
    lab.describe(trials[_HORIZONS[0]])
    tables: dict[str, list[Row]] = {name: [] for name in _CAPTIONS}
    paths = []
    for horizon, trial in trials.items():
        if set(MEMBERS) <= set(trial.models):
            trial = trial.with_model("inverse_mse", _combination(lab, trial))
        for name, rows in _judged(lab, trial, horizon).items():
            tables[name] += [{"horizon": horizon} | row for row in rows]
        paths.append(volatility_paths(trial, f"{horizon} days"))
    firsts = bars("Elements on which a model has the least error", tables["summary"], "ranked_first", "horizon")
    return Findings([Table(name, _CAPTIONS[name], rows) for name, rows in tables.items()], [firsts, *paths])


def _realised(panel: Panel, horizon: int) -> Array:
    return _centred_products(panel.complete[-horizon:])


def _centred_products(returns: Array) -> Array:
    centred = returns - returns.mean(axis=0)
    return centred.T @ centred


def _combination(lab: Lab, trial: Trial) -> Array:
    """Weighted by the errors of the forecasts whose horizon had ended by each origin."""
    members = np.stack([trial.of(name) for name in MEMBERS], axis=1)
    waiting = deque(zip(trial.targets, (members - trial.realised[:, None]) ** 2, strict=True))
    state, assets, mixes = State(), tuple(lab.assets), []
    for forecasts, target in zip(members, trial.targets, strict=True):
        while waiting[0][0].origin + target.horizon <= target.origin:
            state = learned(state, None, SquaredErrors(assets, waiting.popleft()[1]))
        mixes.append(inverse_mse(forecasts, state.errors.of(assets)))
    if n_repaired := sum(not is_by_element for _, is_by_element in mixes):
        lab.note(
            f"At {trial.targets[0].horizon} days, inverse_mse was nearly singular on {n_repaired} of {len(mixes)} "
            "dates, where each member took its mean weight."
        )
    return np.array([mix for mix, _ in mixes])


def _judged(lab: Lab, trial: Trial, horizon: int) -> dict[str, list[Row]]:
    forecasts, realised = upper_triangle(trial.forecasts), upper_triangle(trial.realised)
    before = upper_triangle(np.array([_centred_products(lab.returns(own.origin, horizon)) for own in trial.targets]))
    is_covariance = upper_triangle(np.eye(len(lab.assets))) == 0
    overlap, models = trial.overlap, list(enumerate(trial.models))
    errors, ranks = evaluation.rmse(forecasts, realised[:, None]), evaluation.rmse_ranks(forecasts, realised)
    directions = evaluation.direction_hits(forecasts, realised[:, None], before[:, None])
    signs = evaluation.sign_hits(forecasts, realised[:, None])
    slopes = [evaluation.mincer_zarnowitz(forecasts[:, m], realised, overlap).slope_is_one.p_value for m, _ in models]
    wins = None
    if len(realised) >= 2 * overlap:
        wins = evaluation.diebold_mariano_wins(forecasts, realised, overlap).sum(axis=-1).astype(int)
    summary = [
        {"model": model, "n_forecasts": len(realised), "n_elements": realised.shape[1]}
        | {"mean_rmse": errors[m].mean(), "mean_rank": ranks[m].mean(), "ranked_first": np.sum(ranks[m] == 1)}
        | {"significant_wins": None if wins is None else wins[m].sum()}
        | {"significant_losses": None if wins is None else wins[:, m].sum()}
        | {f"slope_rejected_at_{level}": rejections(slopes[m], level / 100) for level in (1, 5, 10)}
        | {"direction_right": directions[m].mean(), "sign_right": signs[m, is_covariance].mean()}
        for m, model in models
    ]
    counts = [
        {"model": model} | {f"rank_{rank}": np.sum(ranks[m] == rank) for rank in range(1, len(_MODELS) + 2)}
        for m, model in models
    ]
    pairs = [
        {"model": model, "rival": rival, "better": np.sum(errors[m] < errors[r])}
        | {"significantly": None if wins is None else wins[m, r]}
        for (m, model), (r, rival) in permutations(models, 2)
    ]
    kinds = [lab.settings.asset(name).kind for name in lab.assets]
    classes = [
        {"classes": "-".join(pair), "model": model}
        | dict(zip(("mean_rmse", "mean_rank", "direction_right"), means[:, m], strict=True))
        for pair, means in evaluation.by_class_pair(np.array([errors, ranks, directions]), kinds).items()
        for m, model in models
    ]
    return {"summary": summary, "ranks": counts, "diebold_mariano": pairs, "classes": classes}
