"""Regrouping more rows than the memory holds."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl

ROWS_AT_ONCE = 1_000_000


class Spill:
    """Frames go in, with a whole number in `group`. A few stay in memory, and more go to disk until it is closed."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="covcast-")
        self._parts: list[tuple[set[int], pl.DataFrame | Path]] = []
        self._sizes: Counter[int] = Counter()

    def close(self) -> None:
        self._scratch.cleanup()

    def add(self, frame: pl.DataFrame) -> None:
        sizes = dict(frame["group"].value_counts().rows())
        self._sizes.update(sizes)
        if self._sizes.total() <= ROWS_AT_ONCE:
            self._parts.append((set(sizes), frame))
            return
        path = Path(self._scratch.name) / f"{len(self._parts)}.parquet"
        frame.sort("group", maintain_order=True).write_parquet(path, compression="lz4", row_group_size=50_000)
        self._parts.append((set(sizes), path))

    def runs(self, most_rows: int | None = None) -> Iterator[Iterator[pl.DataFrame]]:
        """Whole groups in rising order, so many rows at a time. They come in pieces, since one group may be larger."""
        groups, size, n_rows = list[int](), 0, most_rows or ROWS_AT_ONCE
        for group, own_size in sorted(self._sizes.items()):
            if groups and size + own_size > n_rows:
                yield self._pieces(groups)
                groups, size = [], 0
            groups.append(group)
            size += own_size
        if groups:
            yield self._pieces(groups)

    def _pieces(self, groups: list[int]) -> Iterator[pl.DataFrame]:
        for own, part in self._parts:
            if not own.isdisjoint(groups):
                rows = pl.scan_parquet(part) if isinstance(part, Path) else part.lazy()
                yield rows.filter(pl.col("group").is_between(groups[0], groups[-1])).drop("group").collect()
