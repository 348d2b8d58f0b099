import pickle

import polars as pl
import psutil
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal

from flows.issuing.forecaster import Forecaster
from tests.flows.desk import simulated_prices

OPTIONS = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
SETTINGS = '[forecast]\nmodels = ["sample", "ewma", "lm_ewma"]\nhorizons = [1, 5]\n'


def test_a_backfill_on_dask_survives_a_lost_worker_with_the_same_numbers(new_desk, monkeypatch):
    prices = simulated_prices()
    span = prices["date"][300], prices["date"][330]
    plain = new_desk(SETTINGS).put(prices).backfill(*span)

    with LocalCluster(n_workers=2, threads_per_worker=1, **OPTIONS) as cluster:
        doomed, store = psutil.Process(next(iter(cluster.workers.values())).pid), Forecaster.issue

        def lose_a_worker_midway(self, fitted):
            if fitted.origin.as_of == prices["date"][308]:
                doomed.kill()
            return store(self, fitted)

        monkeypatch.setattr(Forecaster, "issue", lose_a_worker_midway)
        spread = new_desk(f'{SETTINGS}[compute]\ndask = "{cluster.scheduler_address}"\n').put(prices).backfill(*span)
        assert cluster.scheduler.n_tasks >= 31
        assert not doomed.is_running()
    for ours, theirs in zip(plain.issued() + plain.scored(), spread.issued() + spread.scored(), strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)


def test_a_first_run_sends_the_history_once_and_gets_the_same_numbers(new_desk, monkeypatch):
    prices = simulated_prices(assets=[f"S{k:02}" for k in range(30)])
    # Some close a day late, and one lists late, so that the workers must fill and synchronise as the job does.
    prices = prices.with_columns(pl.col("^S0.$").shift(), S29=pl.when(pl.int_range(pl.len()) > 150).then("S29"))
    settings = "[forecast]\nhorizons = [1, 5]\nwarm_up = 30\nfactors_above = 20\n"
    plain, sizes, submit = new_desk(settings).put(prices).run(), [], Client.submit

    def weighed(self, function, *arguments, **options):
        sizes.append(len(pickle.dumps(arguments[0])))
        return submit(self, function, *arguments, **options)

    monkeypatch.setattr(Client, "submit", weighed)
    with LocalCluster(n_workers=1, threads_per_worker=1, **OPTIONS) as cluster:
        spread = new_desk(f'{settings}[compute]\ndask = "{cluster.scheduler_address}"\n').put(prices).run()
    history, *dates = sizes
    assert len(dates) == 7 and max(dates) < history / 10
    assert spread.column("select distinct is_synchronised from origins") == [True]
    for ours, theirs in zip(plain.issued() + plain.scored(), spread.issued() + spread.scored(), strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)
