"""Files for other programs."""

import csv
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flows.workspace.errors import UsageError
from flows.workspace.files import replacing

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("csv", "parquet", "xlsx", "npz")


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as handle:
        csv.writer(handle).writerows(map(for_spreadsheets, rows))


def for_spreadsheets(row: Iterable[Any]) -> list[Any]:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    return [
        f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
        for cell in row
    ]


def matrix_rows(frame: "pd.DataFrame") -> list[list[Any]]:
    return [
        ["asset", *frame.columns],
        *([asset, *row] for asset, row in zip(frame.index, frame.to_numpy().tolist(), strict=True)),
    ]


def factor_table(loadings: "pd.DataFrame", specific: "pd.Series") -> "pd.DataFrame":
    table = loadings.rename(columns=lambda number: f"factor_{number}")
    table.insert(0, "specific", specific)
    return table


def export_matrix(frame: "pd.DataFrame", path: Path, form: str, *, are_factors: bool = False) -> None:
    if form not in FORMATS:
        raise UsageError(
            f"The format of {path.name} is not clear. End its name with {', '.join(FORMATS)}, or give --format."
        )
    facts = {key: str(value) for key, value in frame.attrs.items()}
    with replacing(path) as partial:
        if form == "csv":
            write_csv(partial, matrix_rows(frame))
        elif form == "parquet":
            labelled = frame.rename_axis("asset")
            labelled.attrs = {**facts}
            labelled.to_parquet(partial)
        elif form == "npz":
            values = frame.to_numpy()
            arrays: dict[str, Any] = (
                {"specific": values[:, 0], "loadings": values[:, 1:]} if are_factors else {"covariance": values}
            )
            arrays |= {"assets": list(frame.index), **facts}
            with partial.open("wb") as handle:
                np.savez(handle, **arrays)
        else:
            write_workbook(
                partial,
                {
                    "factors" if are_factors else "covariance": matrix_rows(frame),
                    "about": [list(fact) for fact in facts.items()],
                },
            )


def write_workbook(path: Path, sheets: dict[str, list[list[Any]]]) -> None:
    import xlsxwriter

    with path.open("wb") as handle, xlsxwriter.Workbook(handle) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    if isinstance(cell, str | date):
                        sheet.write_string(i, j, str(cell))
                    elif cell is not None:
                        sheet.write(i, j, cell)
            sheet.freeze_panes(1, 1)
            sheet.autofit()
