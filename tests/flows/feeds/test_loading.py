"""The inbox from night to night."""

import numpy as np
import polars as pl
import pytest

import flows.ingest
from flows.job.turn import open_job
from flows.reading.reader import Reading
from flows.store.upkeep import forget
from flows.workspace.errors import CovcastError
from tests.flows.desk import simulated_prices

PRICES = simulated_prices(300)


def returns_of(desk, asset="A"):
    return desk.column("select log_return from returns where asset = ? order by date", asset)


def true_returns(prices=PRICES, asset="A"):
    return pytest.approx(np.diff(np.log(prices[asset].to_numpy())), abs=1e-9)


def open_alerts(desk):
    """Other than that the made-up data is old."""
    return desk.column("select kind from alerts where is_open and severity <> 'info' and kind <> 'stale_data'")


def restated(prices, factor):
    return prices.with_columns(pl.col("A") * factor)


def test_loading_twice_changes_nothing(desk):
    def everything():
        return [desk.sql(f"from {view} order by all").rows() for view in ("files", "returns", "quarantine", "alerts")]

    content = PRICES.write_csv() + "2021-03-01,0,0,0\n"
    desk.put(content).ingest()
    before = everything()
    desk.ingest().put(content).ingest()
    assert everything() == before


def test_a_copy_of_a_file_adds_no_returns_and_no_doubts(desk):
    desk.put(PRICES).put(PRICES, "copy.parquet").ingest()
    assert returns_of(desk) == true_returns() and desk.sql("from quarantine").is_empty()


@pytest.mark.parametrize("price", [0, -37.63])
def test_an_impossible_price_is_quarantined_and_nothing_is_infinite(desk, price):
    prices = PRICES.clone()
    prices[290, "A"] = price
    desk.put(prices).run()
    [(file, line, asset, reason)] = desk.sql("select file, line, asset, reason from quarantine").rows()
    assert (file, line, asset) == ("inbox/daily/prices.csv", 292, "A") and "not positive" in reason
    assert np.isfinite(returns_of(desk)).all() and np.isfinite(desk.column("select covariance from forecasts")).all()
    assert sum(returns_of(desk)) == pytest.approx(np.log(PRICES[-1, "A"] / PRICES[0, "A"]))


def test_the_results_of_the_expectations_go_to_an_artifact(desk, monkeypatch):
    left = []
    monkeypatch.setattr(
        flows.ingest, "leave_validation", lambda board, key, validation: left.extend(validation.table())
    )
    desk.put(PRICES.write_csv() + "2021-03-01,0,100,100\n").ingest()
    assert left == [{"feed": "daily", "expectation": "price is positive", "rows": 903, "failed": 1, "success": False}]


def test_two_rows_for_one_date(desk):
    other = PRICES[20].with_columns(pl.col("A") + 1)
    desk.put(pl.concat([other, PRICES, PRICES[10]])).ingest()
    assert returns_of(desk) == true_returns()
    [(line, asset, reason)] = desk.sql("select line, asset, reason from quarantine").rows()
    assert (line, asset) == (2, "A") and "a later line" in reason


@pytest.mark.parametrize("factor", [1 / 3, 0.994], ids=["split", "dividend"])
@pytest.mark.parametrize("name", ["tonight.csv", "prices.csv"])
def test_restated_closes_join_up_and_issued_forecasts_stay(desk, factor, name):
    desk.put(PRICES.head(299)).run()
    issued = desk.issued()
    desk.put(restated(PRICES.tail(6), factor), name).run()
    assert returns_of(desk) == true_returns()
    assert all(now.equals(then) for now, then in zip(desk.issued(PRICES[298, "date"]), issued, strict=True))
    assert desk.sql("from quarantine").is_empty() and not open_alerts(desk)


def test_a_later_file_corrects_one_close_without_moving_the_rest(desk):
    wrong = PRICES.clone()
    wrong[100, "A"] *= 1.03
    desk.put(wrong).ingest().put(PRICES[100], "fix.csv").ingest()
    assert returns_of(desk) == true_returns()
    assert desk.column("select reason from quarantine") == ["a later file has another value for this date"]


def test_a_rewritten_file_replaces_itself(desk):
    desk.put(PRICES.head(299).write_csv() + "2021-03-06,0,0,0\n").ingest().put(restated(PRICES, 0.5)).ingest()
    assert returns_of(desk) == true_returns() and desk.sql("from quarantine").is_empty()
    assert desk.column("select in_use from files order by loaded_at") == [False, True]


@pytest.mark.parametrize("length", [5, 250])
def test_a_rolling_file_adds_to_the_history_across_a_split(desk, length):
    desk.put(PRICES.head(296)).ingest()
    for end, factor in ((297, 1), (298, 0.5), (299, 0.5), (300, 0.5)):
        desk.put(restated(PRICES[end - length : end], factor)).ingest()
    assert returns_of(desk) == true_returns() and returns_of(desk, "B") == true_returns(asset="B")
    assert desk.value("select count(*) from raw.observations") < 900 + 4 * 3 * 120


def test_a_rolling_file_that_drops_an_asset_keeps_what_it_delivered_of_it(desk):
    prices = simulated_prices(300, "ABCDEFGHIJKL")
    desk.put(prices[:298]).ingest().put(prices[50:299]).ingest().put(prices[50:].drop("A")).ingest()
    assert returns_of(desk) == true_returns(prices[:299]) and returns_of(desk, "B") == true_returns(prices, "B")


def test_broken_files_are_set_aside_and_loaded_once_whole(desk):
    late = simulated_prices(300, ["D"], seed=1)
    broken = {"empty.csv": b"", "binary.csv": bytes(range(256)), "late.csv": late.write_csv()[:-16]}
    for name, content in broken.items():
        desk.put(content, name)
    desk.put(PRICES).put("half", "other.csv.part").put("lock", "~$prices.xlsx").run()
    paths = sorted(f"inbox/daily/{name}" for name in broken)
    assert desk.column("select subject from alerts where kind = 'file_set_aside' order by 1") == paths
    assert desk.column("select file from quarantine order by 1") == paths
    assert desk.volatilities().keys() == {"A", "B", "C"}
    for name in ("empty.csv", "binary.csv"):
        (desk.workspace.inbox / "daily" / name).unlink()
    desk.put(late, "late.csv").ingest()
    assert returns_of(desk, "D") == true_returns(late, "D")
    assert desk.sql("from quarantine").is_empty() and not open_alerts(desk)


def test_a_broken_version_leaves_the_earlier_one_in_use(desk):
    desk.put(PRICES).ingest().put(b"").ingest()
    assert returns_of(desk) == true_returns() and open_alerts(desk) == ["file_set_aside"]


def test_a_file_that_grows_while_it_is_read_waits_for_the_next_run(desk, monkeypatch):
    def while_growing(reading, batches=Reading.batches):
        yield from batches(reading)
        desk.put(PRICES)

    with monkeypatch.context() as patch:
        patch.setattr(Reading, "batches", while_growing)
        desk.put(PRICES.head(100)).ingest()
    assert desk.value("select message from files") == "it was still being written"
    assert desk.value("select count(*) from raw.observations") == 0
    assert returns_of(desk.ingest()) == true_returns()


def test_the_alert_about_a_file_in_doubt_gives_every_warning(new_desk):
    returns = PRICES.select("date", pl.col("A").pct_change(), B=pl.col("A").pct_change()).drop_nulls()
    desk = new_desk('[feeds.returns]\nunit = "percent"\n').put(returns.write_csv().replace("B", "A"), feed="returns")
    first, second = desk.ingest().value("select message from files").split("WARNING: ")[1:]
    alert = desk.value("select message from alerts where kind = 'file_in_doubt'")
    assert first in alert and second in alert


def test_a_file_outside_the_feeds_folders_is_named_until_it_is_moved(desk):
    stray = desk.workspace.inbox / "closes.csv"
    PRICES.write_csv(stray)
    with pytest.raises(CovcastError, match=r"no prices.*closes\.csv"):
        desk.run()
    assert open_alerts(desk) == ["file_misplaced"]
    stray.rename(stray.parent / "daily" / stray.name)
    assert not open_alerts(desk.ingest())


def test_a_changed_setting_reads_the_file_again(new_desk):
    returns = PRICES.select("date", pl.col("A").pct_change()).drop_nulls()
    desk = new_desk('[feeds.returns]\nunit = "percent"\n').put(returns, feed="returns").ingest()
    assert open_alerts(desk) == ["file_in_doubt"]
    desk.configure('[feeds.returns]\nunit = "decimal"\n')
    assert returns_of(desk.ingest()) == true_returns() and not open_alerts(desk)


def test_a_removed_file_counts_until_it_is_forgotten(desk):
    def forget_file(name):
        with open_job(desk.root, "forget") as job:
            forget(job.db, job.workspace, name)

    desk.put(PRICES).ingest().put(restated(PRICES[100], 1.02), "wrong.csv").ingest()
    with pytest.raises(CovcastError, match="Move it out"):
        forget_file("wrong.csv")
    with pytest.raises(CovcastError, match="No file named"):
        forget_file("other.csv")
    (desk.workspace.inbox / "daily" / "wrong.csv").unlink()
    assert returns_of(desk.ingest()) != true_returns()
    forget_file("wrong.csv")
    assert returns_of(desk.ingest()) == true_returns() and desk.sql("from quarantine").is_empty()


def test_many_new_rejects_raise_an_alert(desk):
    is_bad = pl.int_range(pl.len()) % 20 == 1
    desk.put(PRICES.with_columns(A=pl.when(is_bad).then(0).otherwise("A"))).ingest()
    assert open_alerts(desk) == ["quarantine_jump"]


def test_two_spellings_of_a_name_raise_an_alert(desk):
    desk.put(PRICES.rename({"A": "BRK.B", "B": "brk-b"})).ingest()
    assert open_alerts(desk) == ["similar_names"]
