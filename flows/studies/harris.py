"""Harris and Nguyen (2011): models with long memory against models without, up to a quarter, on days or on weeks."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtr

from covmodels import evaluation, fit_volatility
from covmodels.arrays import Array
from covmodels.engine.history.panel import Panel
from covmodels.engine.members import Member
from covmodels.evaluation import upper_triangle
from covmodels.wording import counted
from flows.report.portfolios import UNITS
from flows.studies.charts import bars, curves, volatility_paths
from flows.studies.findings import Findings, Row, Table
from flows.studies.lab import Lab, TooFewForecasts, named
from flows.studies.portfolios import pairwise_tests, relative_volatilities, variances_of
from flows.studies.sample import Design
from flows.studies.trial import Trial

DESIGN = Design(
    "Harris and Nguyen (2011): long memory", "daily", first_window=252, shortest_window=252, also_weekly=True
)
_MODELS = named("lm_ewma", "dcc", "lm_ewma_dcc", "cgarch_dcc")
_EWMA = {"daily": Member("ewma", "ewma"), "weekly": Member("ewma", "ewma_97")}
_FIGARCH, _FIGARCH_WINDOW = named("figarch_dcc"), 1260
_HORIZONS = {"daily": (1, 5, 21, 63), "weekly": (1, 4, 13)}
_WINDOWS = (252, 504, 1260, 2520)
_FEWEST_TO_COMPARE = 250
# Origins times assets, which is about what the fits cost.
_MAIN_BUDGET, _WINDOW_BUDGET = 10_000, 2_000
_CAPTIONS = {
    "summary": "Errors averaged over the elements, and portfolio volatilities with the lowest at 100",
    "windows": "The same for each window, on origins that all windows share",
    "long_memory": "The order d of fractional integration, and the one-sided test of d = 0.5 against less",
    "portfolios": "Portfolio volatilities, with the lowest at 100; the conditional one is of returns less their mean",
    "engle_colacito": "Tests of equal portfolio variance; a negative statistic favours the model over its rival",
    "elements": "Errors and Mincer-Zarnowitz regressions for each element",
}


def run(lab: Lab) -> Findings:
    origins = lab.thinned(lab.sample.origins, _MAIN_BUDGET // len(lab.assets), "the main tables use")
    frequency = lab.history.timeline.frequency
    models, horizons, unit = [_EWMA[frequency], *_MODELS], _HORIZONS[frequency], UNITS[frequency]
    if frequency == "weekly":
        lab.note("This is the paper's weekly system: windows and horizons count weeks, and ewma decays by 0.97.")
    targets = lab.targets(origins, horizons, _WINDOWS[0])
    trials = lab.trials(lab.forecast(models, targets), targets, horizons)
    lab.describe(trials[1])
    returns = lab.returns(lab.sample.last_period, lab.sample.last_period - lab.sample.start)
    portfolios = _Portfolios(lab.assets, returns)
    tables: dict[str, list[Row]] = {name: [] for name in _CAPTIONS}
    for horizon, fitted in trials.items():
        # The paper's yardstick, which has the benefit of hindsight.
        trial = fitted.with_model("constant", horizon * np.cov(returns.T))
        tests = pairwise_tests(variances_of(trial, portfolios.tested), trial.overlap)
        found = {
            "summary": _summary(trial, portfolios),
            "portfolios": portfolios.rows(trial, _about_the_mean(lab, trial, returns.mean(axis=0))),
            "engle_colacito": tests,
            "elements": _elements(fitted, lab.assets),
        }
        for name, rows in found.items():
            tables[name] += [{"horizon": horizon} | row for row in rows]
    tables["windows"] = _windows(lab, portfolios, models, horizons, unit)
    tables["long_memory"] = [_memory(name, series) for name, series in zip(lab.assets, returns.T, strict=True)]
    longest = max(horizon for horizon in trials if horizon < horizons[-1])
    excesses = [row | {"percent": row["mean_volatility"] - 100} for row in tables["summary"]]
    charts = [
        bars("Root mean squared error, averaged over the elements", tables["summary"], "mean_rmse", "horizon"),
        bars("Mean portfolio volatility above the lowest", excesses, "percent", "horizon"),
        curves("The choice of window", tables["windows"], "window", "mean_volatility", "model", "horizon"),
        volatility_paths(trials[longest], counted(longest, unit)),
    ]
    return Findings([Table(name, _CAPTIONS[name], rows) for name, rows in tables.items()], charts)


class _Portfolios:
    """Eleven pairs of expected returns for two assets; for more, a hedge of each asset. Then the least risky one."""

    def __init__(self, assets: list[str], returns: Array) -> None:
        if len(assets) == 2:
            self.tested, self.priors = evaluation.angle_returns(), evaluation.angle_priors(returns)
            names = [f"expecting {assets[0]} {a:.2f}, {assets[1]} {b:.2f}" for a, b in self.tested]
        else:
            self.tested, self.priors = np.eye(len(assets)), np.full(len(assets), 1 / len(assets))
            names = [f"hedging {name}" for name in assets]
        self.names, self.expected = [*names, "minimum variance"], np.vstack([self.tested, np.ones(len(assets))])

    def volatilities(self, trial: Trial) -> Array:
        return relative_volatilities(variances_of(trial, self.expected))

    def rows(self, trial: Trial, about_the_mean: Trial) -> list[Row]:
        plain, conditional = self.volatilities(trial), self.volatilities(about_the_mean)
        return [
            {"portfolio": name, "model": model, "volatility": plain[m, k], "conditional_volatility": conditional[m, k]}
            for k, name in enumerate(self.names)
            for m, model in enumerate(trial.models)
        ]


def _about_the_mean(lab: Lab, trial: Trial, mean: Array) -> Trial:
    """With the whole sample's mean taken from the outcomes, a portfolio's squares estimate its conditional variance."""

    def centred_products(panel: Panel, horizon: int) -> Array:
        centred = panel.complete[-horizon:] - mean
        return centred.T @ centred

    realised = lab.realised(trial.targets, centred_products)
    return replace(trial, realised=np.array(list(realised.values())))


def _summary(trial: Trial, portfolios: _Portfolios) -> list[Row]:
    realised, rows = upper_triangle(trial.realised), []
    is_variance = upper_triangle(np.eye(trial.realised.shape[-1])) == 1
    for model, volatilities in zip(trial.models, portfolios.volatilities(trial), strict=True):
        forecasts = upper_triangle(trial.of(model))
        rows.append(
            {
                "model": model,
                "n_forecasts": len(realised),
                "mean_rmse": evaluation.rmse(forecasts, realised).mean(),
                "mean_mae": evaluation.mae(forecasts, realised).mean(),
                "hmse_of_variances": evaluation.hmse(forecasts, realised)[is_variance].mean(),
                "min_variance_volatility": volatilities[-1],
                "mean_volatility": portfolios.priors @ volatilities[:-1],
                "portfolios_won": np.sum(np.isclose(volatilities[:-1], 100, rtol=1e-12)),
            }
        )
    return rows


def _elements(trial: Trial, assets: list[str]) -> list[Row]:
    realised, rows = upper_triangle(trial.realised), []
    for model in trial.models:
        forecasts = upper_triangle(trial.of(model))
        line = evaluation.mincer_zarnowitz(forecasts, realised, trial.overlap)
        columns = {
            loss.__name__: loss(forecasts, realised) for loss in (evaluation.rmse, evaluation.mae, evaluation.hmse)
        }
        columns |= {"intercept": line.intercept, "slope": line.slope, "r_squared": line.r_squared}
        columns |= {"unbiased_p_value": line.unbiased.p_value}
        rows += [
            {"model": model, "asset_i": i, "asset_j": j} | {name: values[k] for name, values in columns.items()}
            for k, (i, j) in enumerate(combinations_with_replacement(assets, 2))
        ]
    return rows


def _windows(
    lab: Lab, portfolios: _Portfolios, models: list[Member], horizons: tuple[int, ...], unit: str
) -> list[Row]:
    sample, rows = lab.sample, []
    windows = [length for length in _WINDOWS if sample.start + length + _FEWEST_TO_COMPARE <= sample.last_period]
    if len(windows) < len(_WINDOWS):
        lacking = _WINDOWS[max(len(windows), 1)]
        also = ", and so is figarch_dcc" if lacking <= _FIGARCH_WINDOW else ""
        lab.note(f"Windows of {lacking:,} {unit}s and more are left out{also}: the history is too short.")
    if len(windows) < 2:
        return []
    shared = [origin for origin in sample.origins if origin >= sample.start + windows[-1]]
    origins = lab.thinned(shared, max(_WINDOW_BUDGET // len(lab.assets), 50), "the comparison of windows uses")
    for window in windows:
        targets = lab.targets(origins, horizons, window)
        forecasts = lab.forecast(models + _FIGARCH if window >= _FIGARCH_WINDOW else models, targets)
        try:
            trials = lab.trials(forecasts, targets, horizons)
        except TooFewForecasts:
            lab.note(f"The window of {window:,} {unit}s is left out: too few forecasts can be judged.")
            continue
        for horizon, trial in trials.items():
            rows += [{"window": window, "horizon": horizon} | row for row in _summary(trial, portfolios)]
    return rows


def _memory(asset: str, returns: Array) -> Row:
    centred = returns - returns.mean()
    row: Row = {"asset": asset, "d_figarch": None}
    if len(returns) >= _FIGARCH_WINDOW:
        row["d_figarch"] = fit_volatility("figarch", centred).parameters.get("d")
    squares = np.maximum(centred**2, 1e-12 * centred.var())
    for kind, series in (("squares", squares), ("log_squares", np.log(squares))):
        for name, estimator in (("gph", evaluation.geweke_porter_hudak), ("ms", evaluation.moulines_soulier)):
            d, error = estimator(series)
            row |= {f"d_{name}_{kind}": d, f"p_{name}_{kind}": ndtr((d - 0.5) / error)}
    return row
