"""Rows, on standard output."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import polars as pl


def print_lines(lines: Iterable[str], file: TextIO | None = None) -> None:
    """Control characters in a name or a message must not reach the terminal."""
    for line in lines:
        print(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line), file=file)


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], form: str = "table") -> None:
    if form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)
    elif form == "json":
        names = [name if name not in columns[:k] else f"{name}_{k}" for k, name in enumerate(columns)]
        print_json([dict(zip(names, map(_for_json, row), strict=True)) for row in rows])
    else:
        _print_table(columns, list(rows))


class CsvInParts:
    """One header, above the rows of several frames."""

    has_begun = False

    def print(self, part: "pl.DataFrame") -> None:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        if not self.has_begun:
            writer.writerow(part.columns)
        self.has_begun = True
        writer.writerows(part.iter_rows())


def print_json(content: Any) -> None:
    print(json.dumps(content, default=str, indent=1))


def _for_json(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _print_table(columns: Sequence[str], rows: list[Sequence[Any]]) -> None:
    cells = [
        ["" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value) for value in row]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(columns, *cells, strict=True)]
    is_number = [any(isinstance(row[k], int | float | Decimal) for row in rows[:100]) for k in range(len(columns))]
    print_lines(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, is_number, strict=True)
        ).rstrip()
        for line in [columns, ["-" * width for width in widths], *cells]
    )
