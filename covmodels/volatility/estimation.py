"""Fitting series: climb, restart, ask arch, and only then settle for a simpler process."""

import math
import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from covmodels.arrays import Array, as_returns
from covmodels.optimiser import Optimum, best_of, best_of_each, maximise
from covmodels.volatility import side_by_side
from covmodels.volatility.cgarch import Cgarch
from covmodels.volatility.egarch import Egarch
from covmodels.volatility.figarch import Figarch
from covmodels.volatility.garch import Garch
from covmodels.volatility.gjr import Gjr
from covmodels.volatility.likelihood import Likelihood, Start, presamples_of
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
    columns = as_returns(residuals, "residuals")
    if columns.shape[1] != 1:
        raise ValueError(f"residuals must be one series, not {columns.shape[1]} columns")
    return fit_volatilities(process, columns, errors=errors, mean=mean, start=start)[0]


def fit_volatilities(
    process: str,
    residuals: Any,
    *,
    errors: Literal["normal", "t"] | str = "normal",
    mean: Literal["zero", "constant"] = "zero",
    start: Start = "backcast",
) -> list[Margin]:
    """For each column of T x N residuals, exactly what `fit_volatility` gives. GARCH and GJR are far quicker so."""
    check_choice("volatility process", process, PROCESSES)
    check_choice("error law", errors, ERROR_LAWS)
    check_choice("mean", mean, ("zero", "constant"))
    if isinstance(start, str):
        check_choice("start", start, ("backcast", "sample"))
    elif not (isinstance(start, int | float | np.number) and 0 < start < math.inf):
        raise ValueError(f"the starting variance must be positive, not {start}")
    rows = as_returns(residuals, "residuals", order="F").T
    for column in np.flatnonzero(rows[:, 0] == rows[:, -1]):
        if (rows[column] == rows[column, 0]).all():
            which = f" of column {column}" * (len(rows) > 1)
            raise ValueError(f"the residuals{which} are constant, so they have no volatility to fit")
    scales = np.sqrt(np.square(rows).sum(axis=1) / rows.shape[1])
    rows *= 1 / scales[:, None]
    form = mean == "constant", errors == "t"
    likelihoods = [
        Likelihood(PROCESSES[process], row, *form, start if isinstance(start, str) else start / scale**2)
        for row, scale in zip(rows, scales, strict=True)
    ]
    return _estimate(likelihoods, scales.tolist())


def simplified(margin: Margin, reason: str) -> Margin:
    """The same series under the next simpler process: GARCH, then long-memory EWMA, which cannot fail."""
    likelihood = margin._likelihood
    if margin.process in ("garch", "lm_ewma"):
        simpler = replace(likelihood, process=PROCESSES["lm_ewma"], has_mean=False, has_tails=False)
    else:
        simpler = replace(likelihood, process=PROCESSES["garch"])
    [result] = _estimate([simpler], [margin._scale])
    steps = [margin.message, f"{margin.process} {reason}, so {simpler.process.name} was used", result.message]
    return replace(result, message="; ".join(filter(None, steps)))


def _estimate(likelihoods: list[Likelihood], scales: list[float]) -> list[Margin]:
    """Of one form and length."""
    first = likelihoods[0]
    process, region = first.process, first.region
    if not len(region.lower):
        return [Margin(own, np.empty(0), scale) for own, scale in zip(likelihoods, scales, strict=True)]
    if is_plain := process.name in side_by_side.PROCESSES and not (first.has_mean or first.has_tails):
        series = np.array([own.series for own in likelihoods], dtype=np.float32)
        presamples = presamples_of(series, [own.start for own in likelihoods])
        starts: Any = np.broadcast_to(process.starts, (len(series), *process.starts.shape))
        optima = best_of_each(side_by_side.likelihoods(series, presamples), starts, region, process.n_climbs)
    else:
        optima = [
            best_of(own, [own.point_from(start) for start in process.starts], region, process.n_climbs)
            for own in map(_rounded, likelihoods)
        ]
    return [
        Margin(own, best.point, scale)
        if best.certified and (is_plain or _holds(best, own))
        else _rescued(own, best, scale)
        for own, best, scale in zip(likelihoods, optima, scales, strict=True)
    ]


def _rounded(likelihood: Likelihood) -> Likelihood:
    """In single precision the series is the very same in any units, so the search ends at the very same point."""
    return replace(likelihood, series=likelihood.series.astype(np.float32).astype(np.float64))


def _rescued(likelihood: Likelihood, best: Optimum, scale: float) -> Margin:
    process, region, rounded = likelihood.process, likelihood.region, _rounded(likelihood)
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
