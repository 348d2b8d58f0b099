import psutil
from distributed import LocalCluster
from polars.testing import assert_frame_equal

from flows.issuing.forecaster import Forecaster
from tests.flows.desk import simulated_prices

SETTINGS = '[forecast]\nmodels = ["sample", "ewma", "lm_ewma"]\nhorizons = [1, 5]\n'


def test_a_backfill_on_dask_survives_a_lost_worker_with_the_same_numbers(new_desk, monkeypatch):
    prices = simulated_prices()
    span = prices["date"][300], prices["date"][330]
    plain = new_desk(SETTINGS).put(prices).backfill(*span)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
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
