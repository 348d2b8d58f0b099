"""The statements that live in sql/."""

from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path


def sql_folder() -> Path:
    # An installation carries the folder as a package; in a checkout it lies beside the code.
    beside = Path(__file__).parents[2] / "sql"
    return (
        beside if (beside / "migrations").is_dir() or not find_spec("covcast_sql") else Path(str(files("covcast_sql")))
    )


def scripts_in(folder: str) -> list[str]:
    return [path.read_text(encoding="utf-8") for path in sorted((sql_folder() / folder).glob("*.sql"))]


@cache
def query(name: str) -> str:
    return (sql_folder() / "queries" / f"{name}.sql").read_text(encoding="utf-8")
