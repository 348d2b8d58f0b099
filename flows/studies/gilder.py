"""Gilder (2010): forecasts from daily prices, intraday prices and options, against realised covariances."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from covmodels.engine.members import Member
from flows.issuing.windows import Windows
from flows.store.derived import implied_moments
from flows.studies import gilder_criteria
from flows.studies.charts import bars, curves, volatility_paths
from flows.studies.findings import Findings, Row, Table
from flows.studies.gilder_in_sample import InSample, cholesky_summary
from flows.studies.gilder_weeks import week_ends, weekly_moments
from flows.studies.lab import Forecasts, Lab, TooFewForecasts, named
from flows.studies.sample import Design
from flows.studies.signature import signature
from flows.studies.trial import Target, Trial

DESIGN = Design("Gilder (2010): daily, intraday and option data", "daily", first_window=1000, shortest_window=250)
_DAILY = named("gjr_dcc", "factor_double_arch", "trailing")
_INTRADAY = named("cholesky_arma", "factor_arma", "realised_average")
_OPTIONS = named("option_implied")
_HORIZONS = (1, 30, 90, 180)
_WINDOW = 1000
_DAYS_BEFORE_ARMA, _DAYS_BEFORE_IN_SAMPLE = 60, 60
_FEWEST_DAYS_OF_FEED = 40
_BUDGET = 1500
"""Origins times assets."""
_FEWEST_ORIGINS = 100
_CAPTIONS = {
    "summary": "Mean squared error of the mean daily matrix; the 90% confidence set holds p-values above 0.1",
    "optimality": "Differenced Mincer-Zarnowitz regressions: means over the elements, and rejections at 5%",
    "orthogonality": "Elements on which the rival explains the model's errors, at 5%",
    "hedging": "Volatility of the hedging portfolios, with the lowest of each at 100",
    "hedges": "The same for the hedge of each asset",
    "engle_colacito": "Tests of equal hedging variance; a negative statistic favours the model over its rival",
    "signature": "Realised covariance between two assets, by estimator and interval",
    "parameters": "In sample: each model's parameters, with their standard errors",
    "cholesky_parameters": "In sample: cholesky_arma's parameters over all its elements; significant means at 5%",
    "implied_moments": "In sample: the means of the weekly option-implied moments",
    "in_sample_summary": "In sample: mean squared errors and the confidence set",
    "in_sample_optimality": "In sample: differenced Mincer-Zarnowitz regressions",
    "in_sample_orthogonality": "In sample: elements on which the rival explains the model's errors",
}


def run(lab: Lab) -> Findings:
    # The paper's main results scale the night in, whatever the workspace does.
    weekly = weekly_moments(implied_moments(lab.db), lab.history.timeline.periods)
    scaled = Windows(lab.db, lab.history, "scale", implied=weekly)
    members, origins = _covered(lab, scaled, lab.sample.origins, "on these dates")
    targets = [own for chosen, horizons in _spaced(lab, origins) for own in lab.targets(chosen, horizons, _WINDOW)]
    forecasts = lab.forecast(members, targets, scaled)
    trials = _main_trials(lab, forecasts, targets, scaled, has_intraday=_INTRADAY[0] in members)
    lab.describe(next(iter(trials.values())))
    paths = [volatility_paths(trial, "30 days") for (horizon, _), trial in trials.items() if horizon == 30]
    if (1, "scale") in trials:
        trials |= _other_nights(lab, forecasts, trials[1, "scale"].targets)
    tables: dict[str, list[Row]] = {name: [] for name in _CAPTIONS}
    for (horizon, target), trial in trials.items():
        for name, rows in gilder_criteria.judged(trial, horizon, lab.assets).items():
            tables[name] += [{"horizon": horizon, "target": target} | row for row in rows]
    tables["signature"] = signature(lab)
    tables |= _in_sample(lab, scaled, members, origins[0], weekly)
    panels = [row | {"horizon_and_target": f"{row['horizon']}, {row['target']}"} for row in tables["summary"]]
    plots = [row | {"prices": f"{row['prices']}, {row['sampling']}"} for row in tables["signature"]]
    charts = [
        bars("Mean squared error, by horizon and target", panels, "mse", "horizon_and_target"),
        curves("Signature plots", plots, "interval_minutes", "mean_covariance", "estimator", "prices"),
    ]
    return Findings([Table(name, _CAPTIONS[name], rows) for name, rows in tables.items()], charts + paths)


def _covered(lab: Lab, windows: Windows, periods: range, when: str) -> tuple[list[Member], list[int]]:
    """The models whose feeds cover enough of these periods, and the periods that all of those cover."""
    members, origins = list(_DAILY), list(periods)
    for feed, own, days in (
        ("intraday or realised", _INTRADAY, windows.realised.days[_DAYS_BEFORE_ARMA - 1 :]),
        ("options", _OPTIONS, windows.option_days),
    ):
        is_covered = np.isin(lab.history.timeline.periods[origins], days)
        if is_covered.sum() >= _FEWEST_DAYS_OF_FEED:
            members, origins = members + own, np.array(origins)[is_covered].tolist()
        else:
            names = ", ".join(member.name for member in own)
            lab.note(f"There is too little {feed} data {when}, so this leaves out: {names}.")
    return members, origins


def _spaced(lab: Lab, origins: list[int]) -> list[tuple[Sequence[int], tuple[int, ...]]]:
    """Origins with their horizons: a day is forecast daily, and the longer horizons at the end of each week."""
    most = max(_BUDGET // len(lab.assets), _FEWEST_ORIGINS)
    weekly = np.intersect1d(origins, week_ends(lab.history.timeline.periods)).tolist()
    return [
        (lab.thinned(origins, most, "one-day forecasts use"), _HORIZONS[:1]),
        (lab.thinned(weekly, most, "the weekly forecasts of longer horizons use"), _HORIZONS[1:]),
    ]


def _in_sample(
    lab: Lab, scaled: Windows, members: list[Member], end: int, weekly: pl.DataFrame
) -> dict[str, list[Row]]:
    fitted = InSample(lab, scaled, members, end, _WINDOW)
    lab.note(f"The in-sample period runs from {lab.day(fitted.first + 1)} to {lab.day(end)}.")
    parameters = fitted.parameters()
    tables = {"parameters": parameters, "cholesky_parameters": cholesky_summary(parameters)}
    tables["implied_moments"] = fitted.implied(weekly)
    judged, origins = _covered(lab, scaled, range(fitted.first + _DAYS_BEFORE_IN_SAMPLE, end), "in sample")
    judged = [member for member in judged if member in members]
    targets = [
        Target(origin, horizon, origin - fitted.first)
        for chosen, horizons in _spaced(lab, origins)
        for origin in chosen
        for horizon in horizons
        if origin + horizon <= end
    ]
    try:
        trials = _main_trials(
            lab,
            fitted.forecasts(judged, targets),
            targets,
            scaled,
            has_intraday=_INTRADAY[0] in judged,
            within=" in sample",
        )
    except TooFewForecasts:
        lab.note("In sample, too few forecasts can be judged.")
        return tables
    for (horizon, target), trial in trials.items():
        for name, rows in gilder_criteria.accuracy(trial, horizon).items():
            tables.setdefault(f"in_sample_{name}", []).extend(
                {"horizon": horizon, "target": target} | row for row in rows
            )
    return tables


def _main_trials(
    lab: Lab, forecasts: Forecasts, targets: list[Target], scaled: Windows, *, has_intraday: bool, within: str = ""
) -> dict[tuple[int, str], Trial]:
    """By horizon and target. Daily cross-products stand in where the realised covariances have too many gaps."""
    trials = {}
    for horizon, daily in lab.trials(forecasts, targets, _HORIZONS, within=within).items():
        try:
            intraday = lab.trial(forecasts, daily.targets, scaled.realised.total) if has_intraday else None
        except TooFewForecasts:
            intraday = None
        if intraday and 2 * len(intraday.targets) >= len(daily.targets):
            trials[horizon, "scale"] = intraday
        else:
            trials[horizon, "daily"] = daily
    if noisy := [str(horizon) for horizon, target in trials if target == "daily"]:
        lab.note(
            f"The target{within} is the noisier cross-product of daily returns at these horizons: {', '.join(noisy)}."
        )
    return trials


def _other_nights(lab: Lab, forecasts: Forecasts, targets: list[Target]) -> dict[tuple[int, str], Trial]:
    """A day ahead, with the night added or left out, in both the target and the intraday models' data."""
    trials = {}
    for overnight in ("add", "none"):
        windows = Windows(lab.db, lab.history, overnight)
        if overnight == "add" and not windows.realised.knows_nights(lab.day(lab.sample.last_period)):
            lab.note("The variant that adds the night is left out: imported matrices come without opening prices.")
            continue
        refitted = forecasts | lab.forecast(_INTRADAY, targets, windows)
        trials[1, overnight] = lab.trial(refitted, targets, windows.realised.total)
    return trials
