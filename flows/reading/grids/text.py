"""Delimited text as a grid: its encoding, its separator, its quotes, and whether it was written to the end."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from flows.reading.cells.dates import looks_like_date
from flows.reading.cells.numbers import looks_like_number
from flows.reading.grids.grid import BATCH_CELLS, HEAD_ROWS, Grid, NoRows, check_width, rows_at_once
from flows.workspace.encoding import FALLBACK, decoding, detect_encoding
from flows.workspace.errors import UnreadableFile

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_BLOCK = 2**23
_LONGEST_LINE = 2**23
_PADDING = " \t\u00a0\u202f\u200b\u200e\u200f\ufeff\x1a\0"
_SPARSEST = 10
"""Cells for each character."""
_APART = "\x1f"


def text_grid(name: str, path: Path, stated_encoding: str | None) -> Grid:
    with path.open("rb") as handle:
        start = handle.read(2**22)
    encoding = stated_encoding or detect_encoding(start)
    lines = next(_blocks(path, encoding, 2**20), pl.Series([], dtype=pl.String)).head(HEAD_ROWS).to_list()
    sample = "\n".join(lines)[:4000]
    if not sample.strip(_PADDING + "\n"):
        raise NoRows
    if len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", sample)) > len(sample) / 100:
        raise UnreadableFile("it is binary, and is no Parquet, Arrow, Stata, Excel, gzip or zip file")
    if re.match(r"\s*(<[!?a-z/]+[ >-].*(</|/>)|<!doctype|<html)", sample, re.IGNORECASE | re.DOTALL):
        raise UnreadableFile("it is a web page or XML, not a table")
    if re.match(r"(```|//).*\s*[{\[]", sample):
        raise UnreadableFile("it is JSON below a comment or a fence; remove those")
    separator = _separator(lines)
    head = [[_trimmed(cell) for cell in _cells(line, separator)] for line in _joined(lines, separator)]
    check_width(max(map(len, head)))

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        line, tail = 1, list[str]()
        for block in _blocks(path, encoding, _BLOCK):
            skipped = max(0, first_row + 1 - line)
            yield from _frames(block.slice(skipped), line + skipped, separator, width)
            line, tail = line + len(block), [*tail, *block.slice(skipped).tail(200)][-200:]
        if tail and not _ends_with_a_line_break(path):
            _check_last_line([_cells(text, separator) for text in tail])

    grid = Grid(name, head, batches, [f"text in {encoding}, separated by {_SEPARATORS[separator]}"], separator)
    if encoding == FALLBACK and not stated_encoding and (garbled := re.search(r"[\xa1-\xff]{3,}|[¨¦]+", sample)):
        grid.warn(f"{garbled[0]!r} looks like text in another code page; set `encoding`")
    return grid


def _frames(lines: pl.Series, first_line: int, separator: str, width: int) -> Iterator[pl.DataFrame]:
    """A short line takes as much memory as a full one, so they are split a few at a time."""
    rows = lines.to_frame("text").with_row_index("line", first_line).filter(pl.col("text") != "")
    if rows.height * width > max(_SPARSEST * rows["text"].str.len_bytes().sum(), 10 * BATCH_CELLS):
        raise UnreadableFile("most of its rows have far fewer cells than its header")
    for part in rows.iter_slices(rows_at_once(width)):
        yield _split(part["text"], separator, width).insert_column(0, part["line"])


def _blocks(path: Path, encoding: str, size: int) -> Iterator[pl.Series]:
    codec, errors = decoding(encoding)
    try:
        with path.open(encoding=codec, errors=errors) as handle:
            while text := handle.read(size):
                rest = handle.readline(_LONGEST_LINE)
                if len(rest) == _LONGEST_LINE:
                    raise UnreadableFile(f"it has a line of more than the limit of {_LONGEST_LINE:,} characters")
                if text.endswith("\0") and not rest:
                    raise UnreadableFile("it ends in zero bytes, so it is binary or half-written")
                yield pl.Series([(text + rest).removesuffix("\n")]).str.split("\n").explode()
    except UnicodeError as error:
        raise UnreadableFile(
            f"it is cut short, or is not {encoding} text throughout; set `encoding` ({error})"
        ) from None


def _separator(lines: list[str]) -> str:
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    if declared and declared[1] in _SEPARATORS:
        return declared[1]
    sample = [line[:2000] for line in lines if line.strip()][-40:]

    def score(separator: str) -> tuple[int, int]:
        rows = [[_trimmed(cell) for cell in _cells(line, separator)[:30]] for line in sample]
        records = [r for r in rows if any(map(looks_like_date, r)) and sum(bool(re.search(r"\d", c)) for c in r) > 1]
        numeric = [row for row in records if any(map(looks_like_number, row))]
        return len(numeric), sum(len(row) > 1 for row in rows) if separator != " " else 0

    scores = {separator: score(separator) for separator in _SEPARATORS}
    for separator in "\t;":
        # In the header and on every line, these are no accident, whatever the commas between them might spell.
        counts = {len(_cells(line, separator)) for line in (lines[0], *sample)}
        if len(counts) == 1 and counts != {1} and "," not in lines[0]:
            return separator
    most = max(records for records, _ in scores.values())
    # Commas and spaces also occur inside values, so they win only by a clear margin.
    good = [separator for separator, (records, _) in scores.items() if records > 0.6 * most]
    return good[0] if good else max(scores, key=lambda separator: scores[separator][1])


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _trimmed(cell: str) -> str:
    return re.sub(r'^="(.*)"$', r"\1", cell.strip(_PADDING))


def _joined(lines: list[str], separator: str) -> list[str]:
    """A quoted cell may run over a few lines. They are joined, and empty lines keep the numbering."""
    lines, opens = list(lines), re.compile(rf'(^|{re.escape(separator)})"([^"]|"")*$')
    for first in range(len(lines)):
        if lines[first].count('"') % 2 and opens.search(lines[first]):
            last = next((k for k in range(first + 1, min(first + 6, len(lines))) if lines[k].count('"') % 2), None)
            if last is not None:
                lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _split(lines: pl.Series, separator: str, width: int) -> pl.DataFrame:
    if separator == " " or lines.str.contains('"', literal=True).any():
        plain = rf'("[^"{separator}]*"|[^"{separator}]*)'
        if separator != " " and lines.str.contains(rf"^{plain}([{separator}]{plain})*$").all():
            lines = lines.str.replace_all('"', "", literal=True)
        else:
            rows = (_APART.join(map(_trimmed, _cells(line, separator))) for line in _joined(lines.to_list(), separator))
            lines, separator = pl.Series(list(rows), dtype=pl.String), _APART
    names = [*map(str, range(width)), "rest"]
    cells = lines.str.splitn(separator, width + 1).struct.rename_fields(names).struct.unnest()
    return cells.select(
        pl.exclude("rest").str.strip_chars(_PADDING).replace("", None),
        overflows=(pl.col("rest").str.strip_chars(_PADDING + separator) != "").fill_null(False),
    )


def _ends_with_a_line_break(path: Path) -> bool:
    with path.open("rb") as handle:
        handle.seek(max(0, path.stat().st_size - 4))
        return handle.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def _check_last_line(rows: list[list[str]]) -> None:
    """Many programs omit the last line break. It is taken for a cut only if the line is unlike those before it."""
    last, earlier = rows[-1], [row for row in rows[:-1] if len(row) > 1]
    is_record = bool(last) and (last[0][:1].isdigit() or any(map(looks_like_date, last)))
    if not earlier or not is_record:
        return
    width = Counter(map(len, earlier)).most_common(1)[0][0]
    if len(last) == width:
        is_cut = _is_cut_number(last[-1].strip(), [row[-1].strip() for row in earlier if len(row) == width])
    else:
        is_cut = len(last) < min(map(len, earlier))
    if is_cut:
        raise UnreadableFile("its last line is cut short, so it is truncated or still being written")


def _is_cut_number(cell: str, above: list[str]) -> bool:
    if re.fullmatch(r"-|-?\d+\.", cell):
        return cell not in above
    decimals = [_n_decimals(other) for other in above]
    has_fixed_decimals = len(above) >= 50 and len(set(decimals)) == 1
    if has_fixed_decimals and cell[-1:].isdigit() and _n_decimals(cell) < decimals[0]:
        return True
    if not cell.isdigit() or sum(map(bool, decimals)) <= len(above) / 2:
        return False
    # 10 after 101.25 is cut short, but 99 may be a fall.
    whole_digits = [len(match[0]) for other in above[-20:] if (match := re.match(r"\d+", other))]
    return len(cell) < min(whole_digits, default=0) and not cell.startswith("9")


def _n_decimals(cell: str) -> int:
    match = re.fullmatch(r"-?\d+[.,](\d+)", cell)
    return len(match[1]) if match else 0
