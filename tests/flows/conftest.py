import os

import pytest

import flows  # noqa: F401  It must come before Prefect, whose usage reports it turns off.

os.environ.pop("PREFECT_API_URL", None)

from flows.store.database import Database
from flows.store.migrations import migrate
from tests.flows.desk import Desk
from tests.flows.direct import begin_stores_as, bypass_prefect, fit_inline


@pytest.fixture
def without_prefect(monkeypatch):
    bypass_prefect(monkeypatch)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    with Database(path := tmp_path_factory.mktemp("empty") / "covcast.duckdb") as db:
        migrate(db, is_new=True)
    return path


@pytest.fixture
def new_desk(tmp_path, monkeypatch, without_prefect, empty_store):
    """Makes empty workspaces whose flows run as plain functions."""
    fit_inline(monkeypatch)
    begin_stores_as(empty_store, monkeypatch)
    return lambda *settings: Desk(tmp_path / f"desk-{len(list(tmp_path.iterdir()))}", *settings)


@pytest.fixture
def desk(new_desk):
    return new_desk()
