"""The short form of tests/benchmarks/faults.py."""

import pytest

from tests.flows.system.faults import trial_in


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    with trial_in(tmp_path_factory.mktemp("faults")) as trial:
        yield trial


def test_a_killed_backfill_leaves_a_whole_store_and_no_lock(trial):
    assert trial.kill(1) > 1


def test_failing_writes_leave_the_store_as_it_was(trial):
    assert trial.fail_writes() < 30


def test_of_two_runs_at_once_one_does_the_work(trial):
    assert trial.start_two() == 30


def test_a_run_whose_server_dies_says_so_and_loses_nothing(trial):
    assert trial.stop_the_server() > 0
