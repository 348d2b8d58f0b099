"""Numbers as people write them."""

import re
from dataclasses import dataclass

import polars as pl

from flows.workspace.errors import UnreadableFile

_MISSING = [
    *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?", "$-", "\\n"),
    *("na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", "none", "nil", "nd", "missing"),
    *("#n/a", "#n/a n/a", "#na", "#nv", "#n/d"),
]
_MISSING_CODES = [-99.99, -999.0, -999.99, -9999.0, -99999.0]
_DECORATION = r"[\s'\u2019\u00a0\u202f%$€£¥₹₩₽]|^[A-Z]{1,2}\$|^[A-Z]{3}\b|\b[A-Z]{3}$|z\u0142|kr\.?|Fr\."
_FULL_WIDTH = {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.,-"}
_NUMBER = re.compile(r"[-+(\u2212]*(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?[-)]?")


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(re.sub(_DECORATION, "", cell)))


def as_decimal(value: pl.Expr, is_percent: pl.Expr) -> pl.Expr:
    return value / pl.when(is_percent).then(100).otherwise(1)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@dataclass
class NumberReader:
    """One file's numbers. The decimal mark is settled by the first values that show it."""

    decimal: str | None = None
    separator: str | None = None

    def read(self, cells: pl.Series) -> tuple[pl.Series, pl.Series]:
        """The values, null where missing or unreadable, and which of them are unreadable."""
        if cells.dtype != pl.String:
            # Single precision widens to the digits that were meant.
            values = (cells.cast(pl.String) if cells.dtype == pl.Float32 else cells).cast(pl.Float64, strict=False)
            return _without_codes(values), pl.repeat(False, len(cells), eager=True)
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() == cells.null_count() and self.separator == "," and self.decimal != ",":
            if self.decimal is None and cells.str.contains(_shows(".")).any():
                self.decimal = "."
            return _without_codes(values), pl.repeat(False, len(cells), eager=True)
        cells = cells.set(cells.str.to_lowercase().is_in(_MISSING).fill_null(False), None)
        text = cells.str.replace_many(_FULL_WIDTH).str.replace_all(_DECORATION, "").str.replace(r"^[\u2212\u2013]", "-")
        text = text.str.replace(r"^\((.*)\)$|^([^-]*)-$", "-${1}${2}")
        self.decimal = self.decimal or self._settled(text)
        point, group = (",", ".") if self.decimal == "," else (".", ",")
        whole = rf"(\d*|[1-9]\d{{0,2}}(\{group}\d\d)*(\{group}\d{{3}})+)"
        is_sound = text.str.contains(rf"^[-+]?{whole}(\{point}\d*)?([eE][-+]?\d+)?$").fill_null(False)
        plain = text.set(~is_sound, None).str.replace_all(group, "", literal=True).str.replace(point, ".", literal=True)
        values = plain.cast(pl.Float64, strict=False)
        return _without_codes(values), values.is_null() & cells.is_not_null()

    def _settled(self, text: pl.Series) -> str | None:
        votes = {mark: text.str.contains(_shows(mark)).sum() for mark in ".,"}
        if min(votes.values()) > max(2, max(votes.values()) / 10):
            raise UnreadableFile("some of its numbers have a decimal point and some a decimal comma; use one mark")
        if any(votes.values()):
            return max(votes, key=lambda mark: votes[mark])
        # What remains has three digits after its mark, like 1,234.
        whole = text.filter(text.str.contains(r"^\d+$")).cast(pl.Float64)
        for mark, other in (",.", ".,"):
            marked = text.filter(text.str.contains(rf"^-?\d+\{mark}\d{{3}}$"))
            if len(marked) and len(whole) and self.separator is not None:
                as_decimals = marked.str.replace(",", ".").cast(pl.Float64)
                return other if whole.to_numpy().mean() > 20 * as_decimals.to_numpy().mean() else mark
            if len(marked) and mark == ",":
                raise UnreadableFile(f'{marked[0]} could have a decimal or a thousands comma; set decimal = "," or "."')
        return None


def _shows(mark: str) -> str:
    """Matches a number in which `mark` can only be the decimal mark."""
    own, other = re.escape(mark), r"\." if mark == "," else ","
    return (
        rf"^[-+]?(\d*{own}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}){own}\d+|\d+{own}\d+[eE][-+]?\d+"
        rf"|\d+({other}\d{{2,3}})+{own}\d+|\d+({other}\d{{3}}){{2,}})$"
    )


def _without_codes(values: pl.Series) -> pl.Series:
    return values.set((values.is_nan() | values.is_in(_MISSING_CODES)).fill_null(False), None)
