"""Five banks, with and without their realised covariances: python -m tests.benchmarks.banks"""

import tempfile
from pathlib import Path

import polars as pl
import pytest

from covmodels.evaluation import diebold_mariano
from covmodels.models.catalogue import CATALOGUE
from tests.benchmarks.measuring import show
from tests.flows.desk import Desk
from tests.flows.direct import bypass_prefect
from tests.real_data import DATA

SETTINGS = "[forecast]\nhorizons = [1, 21]\n"
FIRST, LAST, EVERY = "2016-01-04", "2020-12-31", 5
REALISED_MODELS = [name for name, entry in CATALOGUE.items() if entry.feed == "intraday"]


def scores(folder, *, with_realised):
    """Against daily cross-products, which both workspaces have."""
    desk = Desk(folder, SETTINGS).put(DATA / "realised/banks_prices.csv")
    if with_realised:
        desk.put(DATA / "realised/banks.csv.gz", feed="realised")
    desk.backfill(FIRST, LAST, EVERY)
    return desk.sql(
        "select as_of, horizon, model, value from scores where proxy = 'daily' and loss = 'qlike' order by all"
    )


def show_ranks(rows, horizon):
    """Among the members that have a score on every date."""
    complete = rows.filter(pl.len().over("model") == rows["as_of"].n_unique(), pl.col("model").is_in(list(CATALOGUE)))
    ranked = complete.group_by("model").agg(pl.col("value").mean()).sort("value").rows()
    best_daily = next(model for model, _ in ranked if model not in REALISED_MODELS)
    for rank, (model, value) in enumerate(ranked, 1):
        if model in (*REALISED_MODELS, best_daily):
            label = model + " (the best daily model)" * (model == best_daily)
            show(f"horizon {horizon}: {label}", f"QLIKE {value:.4f}, rank {rank} of {len(ranked)}")


def main():
    if not DATA.exists():
        print("The banks are skipped: the real data is not installed.")
        return
    bypass_prefect(pytest.MonkeyPatch())
    with tempfile.TemporaryDirectory() as scratch:
        fed, unfed = (scores(Path(scratch) / str(has), with_realised=has) for has in (True, False))
    for horizon in (1, 21):
        show_ranks(fed.filter(horizon=horizon), horizon)
    both = fed.join(unfed, on=["as_of", "horizon", "model"]).filter(horizon=1, model="combined").sort("as_of")
    with_them, without = both["value"].to_numpy(), both["value_right"].to_numpy()
    figure = f"{with_them.mean():.4f} with realised, {without.mean():.4f} without"
    show(f"combined, one-day QLIKE on {both.height} dates", figure, "lower with", with_them.mean() < without.mean())
    show("Diebold-Mariano p-value of that difference", f"{diebold_mariano(with_them, without).p_value:.4f}")


if __name__ == "__main__":
    main()
