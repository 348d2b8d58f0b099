"""The record of each command or flow that wrote to the store."""

import json
import uuid
from dataclasses import dataclass, field
from datetime import date, datetime
from importlib.metadata import version

from flows.store.database import Database, Record
from flows.workspace import clock


@dataclass
class Run:
    command: str
    is_forced: bool
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    started_at: datetime = field(default_factory=clock.now)
    as_of: date | None = None
    notes: list[str] = field(default_factory=list)
    """What its record and its summary should say."""
    stopwatch: clock.Stopwatch = field(default_factory=clock.Stopwatch)


def record_start(db: Database, run: Run, settings: str) -> None:
    db.run("update meta.runs set status = 'interrupted' where status = 'running'")
    db.run(
        "insert into meta.runs (run_id, command, status, started_at, forced, settings, version)"
        " values (?, ?, 'running', ?, ?, ?, ?)",
        *(run.run_id, run.command, clock.now(), run.is_forced, settings, version("covcast")),
    )


def record_end(db: Database, run: Run, status: str, *messages: str) -> None:
    message, timings = " ".join([*messages, *run.notes]), json.dumps(run.stopwatch.seconds)
    db.run(
        "update meta.runs set status = ?, as_of = ?, finished_at = ?, message = ?, timings = ? where run_id = ?",
        *(status, run.as_of, clock.now(), message, timings, run.run_id),
    )


def last_run(db: Database) -> Record:
    return db.records("select command, status, finished_at, message from runs order by started_at desc limit 1")[0]


def notes_of_last_issue(db: Database) -> list[str]:
    done = "status = 'ok' and command in ('run', 'backfill')"
    return list(filter(None, db.column(f"select message from runs where {done} order by started_at desc limit 1")))
