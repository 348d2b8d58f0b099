"""A thin layer over a DuckDB connection. Values always travel as parameters or frames, never inside the SQL."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl

_WRITER = {"storage_compatibility_version": "v1.5.0", "memory_limit": "800MB", "checkpoint_threshold": "256MB"}


StoreError = duckdb.Error
WRITE_ERRORS = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException, OSError)

Record = dict[str, Any]


class Database:
    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.open(path, read_only=read_only)

    def open(self, path: Path, *, read_only: bool = False) -> None:
        """Again, after `close`: whoever holds this object goes on with the new file."""
        config: dict[str, Any] = {"autoinstall_known_extensions": False}
        # Attaching, unlike connecting, never reuses this process's handle on a file that has since been replaced.
        self.connection = duckdb.connect(config=config if read_only else config | _WRITER)
        try:
            self.attach(path, "covcast", read_only=read_only)
            self.run("use covcast; set enable_progress_bar = false")
            if not read_only:
                self.run("set temp_directory = ?", f"{path}.tmp")
        except duckdb.Error:
            self.close()
            raise

    def attach(self, path: Path, name: str, *, read_only: bool = False) -> None:
        # ATTACH takes no parameters.
        quoted = str(path).replace("'", "''")
        # Older clients cannot open a file in DuckDB's newest format.
        options = "(read_only)" if read_only else "" if path.exists() else "(storage_version 'v1.5.0')"
        self.run(f"attach '{quoted}' as {name} {options}")

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    def run(self, query: str, *parameters: Any) -> None:
        self.rows(query, *parameters)

    def rows(self, query: str, *parameters: Any) -> list[tuple[Any, ...]]:
        return self.connection.execute(query, parameters or None).fetchall()

    def column(self, query: str, *parameters: Any) -> list[Any]:
        return [row[0] for row in self.rows(query, *parameters)]

    def value(self, query: str, *parameters: Any) -> Any:
        return next(iter(self.column(query, *parameters)), None)

    def records(self, query: str, *parameters: Any) -> list[dict[str, Any]]:
        result = self.connection.execute(query, parameters or None)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def arrays(self, query: str, *parameters: Any) -> dict[str, Any]:
        return self.connection.execute(query, parameters or None).fetchnumpy()

    def frame(self, query: str, *parameters: Any) -> "pl.DataFrame":
        return self.connection.sql(query, params=parameters or None).pl()

    def insert(self, table: str, rows: "pl.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]") -> None:
        """From a frame, a mapping of columns or a list of records, matched by name."""
        import pyarrow as pa

        if isinstance(rows, Sequence):
            batch = pa.Table.from_pylist(rows)
        else:
            batch = pa.table(rows) if isinstance(rows, Mapping) else rows.to_arrow()
        if batch.num_rows:
            # DuckDB finds `batch` among this function's variables, which is quicker than registering it.
            self.connection.execute(f"insert into {table} by name select * from batch").fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.run("begin")
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.run("rollback")
            raise
        self.run("commit")

    def recall(self, key: str) -> str | None:
        return self.value("select value from meta.state where key = ?", key)

    def remember(self, key: str, value: str) -> None:
        self.run("delete from meta.state where key = ?", key)
        self.run("insert into meta.state values (?, ?)", key, value)
