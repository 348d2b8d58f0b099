"""A query's rows as a Parquet file, in which numbers stay numbers and text stays text, whatever the feed's settings."""

import tempfile
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from covmodels.wording import listed
from flows.feeds.database_query import Batch
from flows.feeds.download import FetchFailed
from flows.reading.grids.unpack import MOST_BYTES

_TYPED = [{bool}, {int}, {float}, {int, float}, {str}, {date}, {datetime}, {time}, {timedelta}, set()]


def write_rows(batches: Iterable[Batch], path: Path) -> bool:
    """Whether there were any. A column's type is known only from all its values, so the batches wait on disk."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        parts: list[Path] = []
        schemas, size = [], 0
        for names, rows in batches:
            if repeated := sorted({name for name in names if names.count(name) > 1}):
                raise FetchFailed(f"the query gives several columns the name {listed(repeated)}; rename them with AS")
            table = pa.table([_column(values) for values in zip(*rows, strict=True)], names=names)
            parts.append(Path(scratch) / str(len(parts)))
            schemas.append(table.schema)
            pq.write_table(table, parts[-1])
            if (size := size + parts[-1].stat().st_size) > MOST_BYTES:
                raise FetchFailed("the reply is too large")
        if not parts:
            return False
        schema = pa.schema({name: _common({own.field(name).type for own in schemas}) for name in schemas[0].names})
        with pq.ParquetWriter(path, schema) as writer:
            for part in parts:
                writer.write_table(pq.read_table(part).cast(schema, safe=False))
    return True


def _column(values: Sequence[Any]) -> pa.Array:
    plain = list(map(_plain, values))
    if set(map(type, plain)) - {type(None)} in _TYPED:
        try:
            return pa.array(plain)
        except (OverflowError, pa.ArrowInvalid):
            pass  # A whole number too long for 64 bits, or for a float beside it, keeps its digits as text.
    return pa.array([None if value is None else str(value) for value in plain], pa.string())


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        # A whole number may be an asset's code, which must not gain a decimal point.
        return int(value) if value.is_finite() and value == value.to_integral_value() else float(value)
    if isinstance(value, datetime | time) and value.tzinfo is not None:
        # A typed column has one zone. Text keeps both the instant and the local date of each value.
        return str(value)
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value).decode(errors="backslashreplace")
    return value


def _common(types: set[pa.DataType]) -> pa.DataType:
    types = types - {pa.null()}
    if types == {pa.int64(), pa.float64()}:
        return pa.float64()
    return types.pop() if len(types) == 1 else pa.string()
