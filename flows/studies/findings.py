"""What a study found, as CSV tables and one page."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from covmodels.arrays import Array
from flows.report.drawing import drawn
from flows.report.export import write_csv
from flows.report.page import rendered
from flows.workspace.files import replacing

Row = dict[str, Any]
_MOST_ROWS_SHOWN = 250


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    rows: list[Row]
    """Empty if the data does not allow this table."""


@dataclass(frozen=True)
class Chart:
    caption: str
    rows: list[Row]
    specification: dict[str, Any]


@dataclass
class Findings:
    tables: list[Table]
    """The summary comes first."""
    charts: list[Chart] = field(default_factory=list)


def rejections(p_values: Array, level: float = 0.05, among: np.ndarray | bool = True) -> int | None:
    """None if the data is too short for the test, which must not read as no rejection."""
    return None if np.isnan(p_values).all() else int(np.sum((p_values < level) & among))


def write_findings(folder: Path, title: str, notes: list[str], findings: Findings) -> None:
    tables = [Table(table.name, table.caption, _plain(table.rows)) for table in findings.tables]
    images = {
        chart.caption: drawn(_plain(chart.rows), **chart.specification) for chart in findings.charts if chart.rows
    }
    shown = [table for table in tables if table.rows]
    page = rendered("study.html", title=title, notes=notes, charts=images, tables=shown, most_rows=_MOST_ROWS_SHOWN)
    for table in tables:
        if not table.rows:
            # An earlier run's table must not pass for this one's.
            (folder / f"{table.name}.csv").unlink(missing_ok=True)
            continue
        columns = list(table.rows[0])
        with replacing(folder / f"{table.name}.csv") as path:
            write_csv(path, [columns, *([row[column] for column in columns] for row in table.rows)])
    with replacing(folder / "index.html") as path:
        path.write_text(page, encoding="utf-8")


def _plain(rows: list[Row]) -> list[Row]:
    return [{column: _cell(value) for column, value in row.items()} for row in rows]


def _cell(value: Any) -> Any:
    """A figure that could not be computed is left empty."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
