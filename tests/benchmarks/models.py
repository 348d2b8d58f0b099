"""The daily models beside their Python peers: one thread, after compilation, on real returns.

Run `python -m tests.benchmarks.models`, or name some of its parts: processes, dcc, gogarch.
"""

import importlib
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model

import covmodels
from covmodels.volatility.estimation import PROCESSES
from tests.benchmarks.measuring import show, timed
from tests.real_data import DATA

SPEED_UPS = {"garch": 80, "gjr": 80, "egarch": 15, "pgarch": 8, "figarch": 8}
HORIZON = 21


def percent_returns(prices):
    returns = 100 * np.diff(np.log(prices.to_numpy(float)), axis=0)
    return returns - returns.mean(axis=0)


def installed(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        show(name, "not installed, so left out")
        return None


def show_ratio(what, theirs, ours, target):
    figure = f"{theirs / ours:.1f}x ({1e3 * ours:.2f} ms against {1e3 * theirs:.1f} ms)"
    show(what, figure, f">= {target}x", theirs / ours >= target)


def against_arch(process, batch, repeats=1):
    """By series: both times, and our log-likelihood less arch's, by arch's own function."""

    def theirs(series):
        model = arch_model(series, mean="Zero", rescale=False, **PROCESSES[process].arch_arguments)
        return model.fit(disp="off", show_warning=False)

    their_time, results = timed(lambda: [theirs(series) for series in batch], repeats)
    our_time, margins = timed(lambda: covmodels.fit_volatilities(process, batch.T), repeats)
    rows = []
    for margin, result in zip(margins, results, strict=True):
        estimates = list(margin.parameters.values())
        at_ours = result.model.fix(estimates).loglikelihood if margin.process == process else -np.inf
        rows.append((their_time / len(batch), our_time / len(batch), at_ours - result.loglikelihood))
    return rows


def processes(few, many):
    for process, target in SPEED_UPS.items():
        against_arch(process, few.T[:3].copy())
        for returns, repeats in ((few, 3), (many, 1)):
            # Taking turns exposes both sides to the same changes in the machine's load.
            batches = np.array_split(returns.T.copy(), returns.shape[1] // 20)
            theirs, ours, gains = np.vstack([against_arch(process, batch, repeats) for batch in batches]).T
            panel = f"{returns.shape[1]} stocks, {len(returns)} days"
            show_ratio(f"{process} against arch, {panel}", theirs.mean(), ours.mean(), target)
            reached = gains > -0.05
            figure = f"{reached.mean():.1%} ({reached.sum()}; higher on {np.sum(gains > 0.05)})"
            show("  reaches arch's likelihood within 0.05", figure, ">= 99%", reached.mean() >= 0.99)


def our_time(model, returns, repeats=3):
    covmodels.fit(model, returns[:300, :3]).forecast(HORIZON)
    return timed(lambda: covmodels.fit(model, returns).forecast(HORIZON), repeats)[0]


def peer_time(fit, returns, repeats=1):
    fit(returns[:300, :3].copy())
    return timed(lambda: fit(returns), repeats)[0]


def dcc(few, many):
    """On 1,260 days. Each peer maximises the same likelihood as we do: the full one only up to 25 assets."""
    peers = {
        "multigarch": lambda peer, r, how: peer.DCC(n_jobs=1, mean="zero", method=how.replace("composite", "cl")).fit(
            r
        ),
        "multiarch": lambda peer, r, how: peer.DCC(r, mean="zero", estimator=how, pairs="adjacent").fit(se=None),
        "pymgarch": lambda peer, r, how: peer.DCC().fit(r, compute_se=False, method=how),
    }
    present = {name: partial(fit, peer) for name, fit in peers.items() if (peer := installed(name))}
    for n_assets in (10, 20, 64, 150, 471) if present else ():
        for how in ("composite", "full")[: 1 + (n_assets <= 25)]:
            returns, model = many[-1260:, :n_assets].copy(), covmodels.model_named("dcc", likelihood=how, mean="zero")
            times = {name: peer_time(partial(fit, how=how), returns) for name, fit in present.items()}
            fastest = min(times, key=times.get)
            # Taking turns exposes both sides to the same changes in the machine's load.
            turns = [
                (peer_time(partial(present[fastest], how=how), returns), our_time(model, returns))
                for _ in range(max(1, 100 // n_assets))
            ]
            show_ratio(f"DCC, {how} likelihood, against {fastest}, {n_assets} stocks", *np.min(turns, axis=0), 12)


def gogarch(few, many):
    if multiarch := installed("multiarch"):
        theirs = peer_time(lambda r: multiarch.GOGARCH(r).fit(), few, 3)
        show_ratio("GO-GARCH against multiarch, 20 stocks", theirs, our_time("gogarch", few), 2)


def main(chosen):
    if not (DATA / "daily").exists():
        sys.exit(f"the real data is not in {DATA}; set COVCAST_DATA to its folder")
    few = percent_returns(pd.read_csv(DATA / "daily/us_stocks_20.csv.gz", index_col=0).tail(2521))
    many = percent_returns(pd.read_parquet(DATA / "daily/us_stocks_471.parquet").drop(columns="date"))
    parts = {part.__name__: part for part in (processes, dcc, gogarch)}
    warnings.simplefilter("ignore")
    for name in chosen or parts:
        parts[name](few, many)


if __name__ == "__main__":
    main(sys.argv[1:])
