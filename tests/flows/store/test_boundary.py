"""Statements are written in the store's package or in sql/, and nowhere else."""

import re
from pathlib import Path

FLOWS = Path(__file__).parents[3] / "flows"
STATEMENT = re.compile(
    r"\b(db|ticks)\.(run|rows|column|value|records|arrays|frame|insert|recall|remember|connection)\b"
)


def test_only_the_store_runs_statements():
    running = {path.relative_to(FLOWS).parts[0] for path in FLOWS.rglob("*.py") if STATEMENT.search(path.read_text())}
    assert running == {"store"}


def test_every_query_file_is_used_and_every_used_one_exists():
    used = {name for path in FLOWS.rglob("*.py") for name in re.findall(r'\bquery\("(\w+)"\)', path.read_text())}
    assert used == {path.stem for path in (FLOWS.parent / "sql" / "queries").iterdir()}
