"""Files that store typed columns, as grids: Parquet, Arrow (Feather) and Stata."""

import re
import struct
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from flows.reading.grids.grid import HEAD_ROWS, Grid, NoRows, check_width, head_of, rows_at_once
from flows.reading.grids.unpack import magic
from flows.workspace.errors import UnreadableFile

MOST_ARROW_BYTES = 2**30
_HEAD_CELLS = 30_000
_OLD_STATA = re.compile(rb"[\x6e-\x73][\x01\x02]\x01\x00")

Parts = Callable[[int], Iterator[Any]]
"""From a number of rows to Arrow data in parts of that length."""


def columnar_grid(name: str, path: Path) -> Grid | None:
    """None if the file is of another kind."""
    start = magic(path)
    if start.startswith(b"PAR1"):
        kind, opened = "Parquet", _parquet
    elif start.startswith((b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")):
        kind, opened = "Arrow", _arrow
    elif start.startswith(b"<stata_dta>") or _OLD_STATA.match(start):
        kind, opened = "Stata", _stata
    else:
        return None
    import pyarrow as pa

    faults = (pa.ArrowException, OSError, ValueError, EOFError, struct.error)
    try:
        names, parts = opened(path)
    except faults as error:
        raise UnreadableFile(f"the {kind} file is truncated or damaged ({error})") from None
    check_width(len(names))

    def frames(n_rows: int) -> Iterator[pl.DataFrame]:
        try:
            for part in parts(n_rows):
                frame = pl.DataFrame(part.rename_columns([str(k) for k in range(len(names))]))
                frame = frame.with_columns(pl.selectors.nested().is_null(), pl.selectors.categorical().cast(pl.String))
                yield frame.with_columns(pl.selectors.string().str.strip_chars().replace("", None))
        except MemoryError:
            raise
        except faults as error:
            raise UnreadableFile(f"the {kind} file is truncated or damaged ({error})") from None

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        line = 1
        for frame in frames(max(200, rows_at_once(len(names)))):
            yield frame.with_row_index("line", line).with_columns(overflows=False)
            line += frame.height

    first_rows = head_of(next(frames(min(HEAD_ROWS, max(30, _HEAD_CELLS // max(1, len(names))))), pl.DataFrame()))
    if not first_rows:
        raise NoRows("it has a header and no rows")
    header = ["" if name.startswith("__index_level_") else name.strip() for name in names]
    return Grid(name, [header, *first_rows], batches, [kind])


def _parquet(path: Path) -> tuple[list[str], Parts]:
    import pyarrow.parquet as pq

    # Without a buffer a whole row group is fetched at once.
    file = pq.ParquetFile(path, buffer_size=2**16, pre_buffer=False)
    return file.schema_arrow.names, lambda n_rows: file.iter_batches(batch_size=n_rows, use_threads=False)


def _arrow(path: Path) -> tuple[list[str], Parts]:
    import pyarrow as pa
    import pyarrow.feather

    def tables() -> Iterator[Any]:
        options, start = pa.ipc.IpcReadOptions(use_threads=False), magic(path)
        with pa.OSFile(str(path)) as source:
            if start.startswith(b"FEA1"):
                yield pyarrow.feather.read_table(source, memory_map=False, use_threads=False)
            elif start.startswith(b"ARROW1"):
                file = pa.ipc.open_file(source, options=options)
                yield file.schema.empty_table()
                yield from (pa.table(file.get_batch(k)) for k in range(file.num_record_batches))
            else:
                stream = pa.ipc.open_stream(source, options=options)
                yield stream.schema.empty_table()
                yield from map(pa.table, stream)

    def parts(n_rows: int) -> Iterator[Any]:
        waiting = None
        for table in tables():
            if table.nbytes > MOST_ARROW_BYTES:
                raise UnreadableFile("it has a block of more than the limit of 1 GB; save it as Parquet")
            waiting = table if waiting is None else pa.concat_tables([waiting, table])
            while waiting.num_rows >= n_rows:
                yield waiting.slice(0, n_rows)
                waiting = waiting.slice(n_rows)
        if waiting is not None and waiting.num_rows:
            yield waiting

    return next(tables()).schema.names, parts


def _stata(path: Path) -> tuple[list[str], Parts]:
    import pandas as pd
    import pyarrow as pa

    def parts(n_rows: int) -> Iterator[Any]:
        with pd.read_stata(path, chunksize=n_rows) as chunks:
            while True:
                # pandas warns that labels may differ between chunks. They are read as text here.
                with warnings.catch_warnings(action="ignore"):
                    chunk = next(chunks, None)
                if chunk is None or chunk.empty:
                    return
                labelled = dict.fromkeys(chunk.select_dtypes("category"), "string")
                yield pa.Table.from_pandas(chunk.astype(labelled), preserve_index=False, nthreads=1)

    with pd.read_stata(path, iterator=True) as reader:
        return list(reader.variable_labels()), parts
