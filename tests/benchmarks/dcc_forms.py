"""Whether `adcc` and `dcc_t` earn a place among the default members: python -m tests.benchmarks.dcc_forms"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
from threadpoolctl import threadpool_limits

import covmodels
from covmodels.engine.members import members_named
from tests.benchmarks.accuracy import scored
from tests.benchmarks.panels import WINDOW, log_returns

FORMS, PANELS = ["adcc", "dcc_t"], ("stocks", "industries", "etfs")


def losses(name, added):
    """On every 21st day of the last fourteen years, less the first two."""
    returns, rows = log_returns(name), []
    usual = [
        member.name
        for member in members_named(None, {})
        if member.feed == "daily" and (member.most_assets or 100) >= 100
    ]
    days = returns.index[WINDOW - 1 :: 21][-168:]
    with threadpool_limits(1):
        for result in covmodels.replay(returns, days[0], days[-1], 21, horizons=[1, 21], models=usual + added):
            for horizon in result.horizons if result.as_of >= days[24] else ():
                for model in ("combined", "dcc", *added):
                    rows += scored(
                        returns, result.as_of, horizon, model, result.covariance(horizon, model=model).to_numpy()
                    )
    return pd.DataFrame(rows).groupby(["model", "horizon"])["qlike"].mean()


if __name__ == "__main__":
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name in PANELS:
            without, with_them = pool.map(losses, [name] * 2, ([], FORMS))
            changes = {f"{form} less dcc": with_them[form] - with_them["dcc"] for form in FORMS}
            changes["combined with both, less without"] = with_them["combined"] - without["combined"]
            print(f"{name}: QLIKE by horizon", pd.DataFrame(changes).round(4).to_string(), sep="\n", flush=True)
