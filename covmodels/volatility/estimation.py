"""Fitting one series: climb, restart, ask arch, and only then settle for a simpler process."""

import math
import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from covmodels.arrays import Array, as_returns
from covmodels.optimiser import Optimum, best_of, maximise
from covmodels.volatility.cgarch import Cgarch
from covmodels.volatility.egarch import Egarch
from covmodels.volatility.figarch import Figarch
from covmodels.volatility.garch import Garch
from covmodels.volatility.gjr import Gjr
from covmodels.volatility.likelihood import Likelihood, Start
from covmodels.volatility.lm_ewma import LongMemoryEwma
from covmodels.volatility.margin import Margin
from covmodels.volatility.pgarch import Pgarch
from covmodels.volatility.process import Process
from covmodels.wording import check_choice

PROCESSES: dict[str, Process] = {
    process.name: process for process in (Garch(), Gjr(), Egarch(), Pgarch(), Figarch(), Cgarch(), LongMemoryEwma())
}
ERROR_LAWS = ("normal", "t")


def fit_volatility(
    process: str,
    residuals: Any,
    *,
    errors: Literal["normal", "t"] | str = "normal",
    mean: Literal["zero", "constant"] = "zero",
    start: Start = "backcast",
) -> Margin:
    """Fit a volatility process to one series by maximum likelihood.

    `mean="constant"` estimates a mean jointly. `start` is the variance before the first observation: arch's
    `"backcast"`, the `"sample"` mean of the squared residuals, or a number.
    """
    check_choice("volatility process", process, PROCESSES)
    check_choice("error law", errors, ERROR_LAWS)
    check_choice("mean", mean, ("zero", "constant"))
    columns = as_returns(residuals, "residuals")
    if columns.shape[1] != 1:
        raise ValueError(f"residuals must be one series, not {columns.shape[1]} columns")
    series = columns[:, 0]
    if (series == series[0]).all():
        raise ValueError("the residuals are constant, so they have no volatility to fit")
    scale = math.sqrt(series @ series / len(series))
    if isinstance(start, str):
        check_choice("start", start, ("backcast", "sample"))
    elif isinstance(start, int | float | np.number) and 0 < start < math.inf:
        start = start / scale**2
    else:
        raise ValueError(f"the starting variance must be positive, not {start}")
    return _estimate(Likelihood(PROCESSES[process], series / scale, mean == "constant", errors == "t", start), scale)


def simplified(margin: Margin, reason: str) -> Margin:
    """The same series under the next simpler process: GARCH, then long-memory EWMA, which cannot fail."""
    likelihood = margin._likelihood
    if margin.process in ("garch", "lm_ewma"):
        simpler = replace(likelihood, process=PROCESSES["lm_ewma"], has_mean=False, has_tails=False)
    else:
        simpler = replace(likelihood, process=PROCESSES["garch"])
    result = _estimate(simpler, margin._scale)
    steps = [margin.message, f"{margin.process} {reason}, so {simpler.process.name} was used", result.message]
    return replace(result, message="; ".join(filter(None, steps)))


def _estimate(likelihood: Likelihood, scale: float) -> Margin:
    process, region = likelihood.process, likelihood.region
    if not len(region.lower):
        return Margin(likelihood, np.empty(0), scale)
    # Rounded, the series is the very same in any units, so the search ends at the very same point.
    rounded = replace(likelihood, series=likelihood.series.astype(np.float32).astype(np.float64))
    best = best_of(rounded, map(rounded.point_from, process.starts), region, process.n_climbs)
    if _holds(best, likelihood):
        return Margin(likelihood, best.point, scale)
    from_arch = _estimate_with_arch(rounded)
    if from_arch is not None:
        polished = maximise(rounded, from_arch, region)
        if _holds(polished, likelihood):
            return Margin(likelihood, polished.point, scale, f"{process.name} converged only from arch's estimate")
    return simplified(Margin(likelihood, best.point, scale), "did not converge")


def _holds(optimum: Optimum, likelihood: Likelihood) -> bool:
    """An unstable EGARCH recursion has needle-like peaks, which do not survive the rounding of the data."""
    return optimum.certified and abs(likelihood(optimum.point)[0] - optimum.value) < 0.01


def _estimate_with_arch(likelihood: Likelihood) -> Array | None:
    process, region = likelihood.process, likelihood.region
    if process.arch_arguments is None:
        return None
    from arch import arch_model  # It takes a second to import, and is seldom needed.

    law: Any = "t" if likelihood.has_tails else "normal"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = arch_model(likelihood.series, mean="zero", dist=law, rescale=False, **process.arch_arguments)
        estimates = model.fit(disp="off", show_warning=False).params
    point = likelihood.point_from(estimates[list(process.parameter_names)].to_numpy(), estimates.get("nu", 7.0))
    point = np.clip(point, region.lower, region.upper)
    # arch allows a persistence of exactly one; a step towards an inner point makes its estimate feasible.
    point += 1e-3 * (likelihood.point_from(process.starts[0]) - point)
    return point if np.all(region.rows @ point <= region.limits) else None
