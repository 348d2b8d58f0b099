"""Running a query through SQLAlchemy, within a time limit whatever the driver does. Nothing is ever committed."""

import math
import re
import sqlite3
import threading
import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing, suppress
from datetime import date
from queue import Empty, SimpleQueue
from typing import Any

from sqlalchemy import Connection, Date, NullPool, TextClause, bindparam, create_engine, text
from sqlalchemy.exc import DBAPIError, NoSuchModuleError

from flows.feeds.database_address import Address
from flows.feeds.download import FetchFailed

BATCH_CELLS = 500_000
_PLACEHOLDER = re.compile(r"('?)\{(start|end)\}\1")
_REFUSAL = re.compile(r"password|authentication|denied|login failed|does not exist", re.IGNORECASE)

Batch = tuple[list[str], Sequence[Sequence[Any]]]
"""The columns' names, and some rows."""


def statement_of(query: str, dates: Mapping[str, date]) -> TextClause:
    """`{start}` and `{end}`, in quotes or not, become bound dates. Every colon of the query's own stays a colon."""
    used = {match[2] for match in _PLACEHOLDER.finditer(query)}
    marked = _PLACEHOLDER.sub(r" :\2 ", query.replace(":", r"\:"))
    return text(marked).bindparams(*(bindparam(name, dates[name], Date) for name in used))


def batches_of(address: Address, statement: TextClause, timeout: float) -> Generator[Batch, None, None]:
    """Drivers differ in their time limits, and some have none. So a thread asks, and is left behind if it hangs."""
    asker, deadline = _Asker(address, statement, timeout), time.monotonic() + 10 * timeout
    asker.start()
    try:
        while (reply := asker.replies.get(timeout=timeout)) is not None:
            if isinstance(reply, FetchFailed):
                raise reply
            if time.monotonic() > deadline:
                raise FetchFailed("the reply took more than ten times fetching.timeout")
            asker.may_go_on.release()
            yield reply
    except Empty:
        # A query that is too slow would only load the server again.
        raise FetchFailed(
            f"the {'query' if asker.has_connected else 'connection'} timed out after {timeout:g}s (fetching.timeout)",
            may_pass=not asker.has_connected,
        ) from None
    finally:
        asker.give_up()


class _Asker(threading.Thread):
    def __init__(self, address: Address, statement: TextClause, timeout: float) -> None:
        super().__init__(daemon=True)
        self._address, self._statement, self._timeout = address, statement, timeout
        self._driver_connection: Any = None
        self._is_unwanted = False
        self.has_connected = False
        self.replies: SimpleQueue[Batch | FetchFailed | None] = SimpleQueue()
        self.may_go_on = threading.Semaphore(0)

    def run(self) -> None:
        try:
            self._ask()
            self.replies.put(None)
        except Exception as error:  # A driver may raise anything, and a traceback could show the password.
            self.replies.put(self._explained(error))

    def give_up(self) -> None:
        self._is_unwanted = True
        self.may_go_on.release()
        if isinstance(self._driver_connection, sqlite3.Connection):
            with suppress(sqlite3.ProgrammingError):
                self._driver_connection.interrupt()

    def _ask(self) -> None:
        url = self._address.url
        if url.get_backend_name() == "postgresql" and url.get_driver_name().startswith("psycopg"):
            url = url.set(query={"connect_timeout": str(math.ceil(self._timeout) + 1), **url.query})
        with create_engine(url, poolclass=NullPool).connect() as connection:
            self._driver_connection, self.has_connected = connection.connection.driver_connection, True
            if self._is_unwanted:
                return
            _restrain(connection, self._timeout)
            with closing(connection.execute(self._statement, execution_options={"stream_results": True})) as result:
                names = list(map(str, result.keys()))
                while not self._is_unwanted and (rows := result.fetchmany(max(1, BATCH_CELLS // len(names)))):
                    self.replies.put((names, rows))
                    self.may_go_on.acquire()

    def _explained(self, error: Exception) -> FetchFailed:
        # SQLAlchemy's wrapper adds the whole statement to the driver's words.
        original = error.orig if isinstance(error, DBAPIError) else error
        lines = self._address.without_secrets(str(original)).strip().splitlines() or [type(original).__name__]
        cause = " ".join(" ".join([lines[0], *(line for line in lines if line.startswith("HINT"))]).split())
        cause = cause[:300].rstrip(".")
        if isinstance(error, ImportError | NoSuchModuleError):
            is_postgresql = self._address.url.drivername in ("postgresql", "postgresql+psycopg")
            remedy = "install covcast with its `postgresql` extra" if is_postgresql else "install it beside covcast"
            return FetchFailed(f"the database's driver is missing ({cause}); {remedy}")
        if not self.has_connected:
            # Trying a wrong password again could lock the account.
            may_pass = isinstance(error, DBAPIError) and not _REFUSAL.search(str(original))
            return FetchFailed(f"the database could not be opened ({cause})", may_pass=may_pass)
        was_cut_off = isinstance(error, DBAPIError) and error.connection_invalidated
        return FetchFailed(f"the query failed ({cause})", may_pass=was_cut_off or "database is locked" in cause)


def _restrain(connection: Connection, timeout: float) -> None:
    """Where the way is known, the database itself refuses writes, and ends a query that nobody waits for."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("set transaction read only")
        connection.exec_driver_sql(f"set local statement_timeout = {math.ceil(1000 * (timeout + 1))}")
    elif connection.dialect.name == "sqlite":
        connection.exec_driver_sql("pragma query_only = on")
