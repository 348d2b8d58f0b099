import os

import pytest

import flows  # noqa: F401  It must come before Prefect, whose usage reports it turns off.

os.environ.pop("PREFECT_API_URL", None)

from tests.flows.desk import Desk
from tests.flows.direct import bypass_prefect, fit_inline


@pytest.fixture
def without_prefect(monkeypatch):
    bypass_prefect(monkeypatch)


@pytest.fixture
def new_desk(tmp_path, monkeypatch, without_prefect):
    """Makes empty workspaces whose flows run as plain functions."""
    fit_inline(monkeypatch)
    return lambda *settings: Desk(tmp_path / f"desk-{len(list(tmp_path.iterdir()))}", *settings)


@pytest.fixture
def desk(new_desk):
    return new_desk()
