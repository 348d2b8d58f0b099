"""Real data that is not part of the project. It lies in ../shared/data, or where COVCAST_DATA says."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("COVCAST_DATA") or Path(__file__).parents[2] / "shared" / "data")


def real(name):
    """The path of a data file. The calling test is skipped where it is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"the real data file {name} is not installed")
    return DATA / name
