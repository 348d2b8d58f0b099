"""From a likelihood's value at one point to the next point to try, in compiled code.

Far from the optimum a climb takes scoring steps; close to it, BFGS updates correct the information matrix, which fat
tails make too optimistic. A point is certified when no feasible step promises a gain, judged by the gradient and
the information there.
"""

import math
from typing import Any

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.compiled import kernel, part
from covmodels.optimiser.steps import best_step, update_by_bfgs

CLIMB = np.dtype(
    [(name, np.float64) for name in ("value", "slope", "gain", "length", "best_value")]
    + [(name, np.int64) for name in ("n_ended", "n_steps", "n_tries")]
    + [(name, np.bool_) for name in ("is_scoring", "is_certified")],
    align=True,
)
"""One problem's state, all zero at first. `is_certified` is said of the best point of the climbs that have ended."""

_CONVERGED_GAIN = 1e-8
_CERTIFIED_GAIN = 1e-4
_SAME_PEAK = 1.0
_MOST_STEPS, _MOST_TRIES = 200, 20
_GOES_ON, _CERTIFIED, _UNCERTIFIED, _KNOWN = range(4)


@kernel
def advance(
    busy: Indices,
    trials: Array,
    found: Array,
    climbs: Any,
    vectors: Array,
    matrices: Array,
    best: Array,
    starts: Array,
    walls: Array,
    at_least: int,
    scoring_gain: float,
) -> int:
    """Given what was `found` at the trials, sets the next. The problems that go on move to the front of `busy`."""
    n_busy, size = 0, trials.shape[1]
    for place in range(len(busy)):
        problem = busy[place]
        climb, trial, own = climbs[problem], trials[problem], vectors[problem]
        ending = _take(climb, trial, found[problem], own, matrices[problem], best[problem], walls, scoring_gain)
        if ending == _GOES_ON:
            for i in range(size):
                trial[i] = min(max(own[0, i] + climb.length * own[2, i], -walls[i, size]), walls[size + i, size])
        else:
            # The margin keeps rounding from choosing between two climbs to one optimum.
            margin = 1e-6 if climb.is_certified or ending != _CERTIFIED else -1e-3
            if ending != _KNOWN and (climb.n_ended == 0 or climb.value > climb.best_value + margin):
                climb.best_value, climb.is_certified = climb.value, ending == _CERTIFIED
                for i in range(size):
                    best[problem, i] = own[0, i]
            climb.n_ended, climb.n_steps = climb.n_ended + 1, 0
            if climb.n_ended == starts.shape[1] or (climb.is_certified and climb.n_ended >= at_least):
                continue
            for i in range(size):
                trial[i] = starts[problem, climb.n_ended, i]
        busy[n_busy] = problem
        n_busy += 1
    return n_busy


@part
def _take(
    climb: Any,
    trial: Array,
    found: Array,
    vectors: Array,
    matrices: Array,
    best: Array,
    walls: Array,
    scoring_gain: float,
) -> int:
    """Moves to the trial if it is high enough, and sets the next step and its length. Or says how the climb ended."""
    point, gradient, step, information, curvature = vectors[0], vectors[1], vectors[2], matrices[0], matrices[1]
    size, value, is_stuck = len(point), found[0], False
    if climb.n_steps == 0 or value > climb.value + 1e-2 * climb.length * climb.slope:
        was_scoring = climb.is_scoring
        climb.is_scoring = climb.n_steps == 0 or value - climb.value > scoring_gain
        if not climb.is_scoring:
            for i in range(size):
                step[i], gradient[i] = trial[i] - point[i], gradient[i] - found[1 + i]
            update_by_bfgs(information if was_scoring else curvature, step, gradient, curvature)
        climb.value = value if math.isfinite(value) else -np.inf
        for i in range(size):
            point[i], gradient[i] = trial[i], found[1 + i]
            for j in range(size):
                information[i, j] = found[1 + size + i * size + j]
        if not math.isfinite(value):
            return _UNCERTIFIED
    elif climb.n_tries < _MOST_TRIES:
        promised = climb.length * climb.slope
        shortfall = climb.value + promised - value
        climb.length *= min(0.5, max(0.1, 0.5 * promised / shortfall)) if shortfall > 0 else 0.2
        climb.n_tries += 1
        return _GOES_ON
    elif climb.is_scoring:
        return _CERTIFIED if climb.gain < _CERTIFIED_GAIN else _UNCERTIFIED
    else:
        is_stuck = True
    if climb.is_certified and climb.value < climb.best_value and _distance(information, point, best) < _SAME_PEAK:
        return _KNOWN
    while True:
        climb.n_steps += 1
        is_last = climb.n_steps > _MOST_STEPS
        climb.is_scoring = climb.is_scoring or is_stuck or is_last
        climb.slope, climb.gain = best_step(
            information if climb.is_scoring else curvature, gradient, point, walls, step
        )
        if is_stuck and climb.gain < _CERTIFIED_GAIN / 100:
            return _CERTIFIED
        if climb.gain > _CONVERGED_GAIN and not is_last:
            climb.length, climb.n_tries = 1.0, 1
            return _GOES_ON
        if climb.is_scoring:
            return _CERTIFIED if climb.gain < _CERTIFIED_GAIN else _UNCERTIFIED
        is_stuck = True


@part
def _distance(information: Array, point: Array, other: Array) -> float:
    """Squared, in standard errors."""
    total = 0.0
    for i in range(len(point)):
        for j in range(len(point)):
            total += (point[i] - other[i]) * information[i, j] * (point[j] - other[j])
    return total
