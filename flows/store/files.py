"""The register of delivered files: one row for each version of each."""

from datetime import date, datetime

from flows.store.database import Database, Record
from flows.store.scripts import query
from flows.workspace.paths import FeedName


def files_by_precedence(db: Database, feed: str) -> list[int]:
    """The ids of the files in use. Where two overlap, the later in this list wins."""
    return db.column(
        "select file_id from raw.files where in_use and feed = ? order by batch, last_date, modified_at, path", feed
    )


def next_batch(db: Database) -> int:
    return db.value("select coalesce(max(batch), 0) + 1 from raw.files")


def next_file_id(db: Database) -> int:
    return db.value("select coalesce(max(file_id), 0) + 1 from raw.files")


def add_files(db: Database, records: list[Record]) -> None:
    db.insert("raw.files", records)


def loaded_files(db: Database) -> dict[str, Record]:
    """By path, the files whose newest version is loaded and in use."""
    newest = db.records("from raw.files qualify file_id = max(file_id) over (partition by path)")
    return {file["path"]: file for file in newest if file["in_use"] and file["status"] == "loaded"}


def paths_by_id(db: Database) -> dict[int, tuple[FeedName, str]]:
    """Of the files in use, each with its feed."""
    return {
        file_id: (feed, path)
        for file_id, feed, path in db.rows("select file_id, feed, path from raw.files where in_use")
    }


def set_modified_at(db: Database, file_id: int, moment: datetime) -> None:
    db.run("update raw.files set modified_at = ? where file_id = ?", moment, file_id)


def drop_vanished_failures(db: Database, present: list[str]) -> None:
    """A file that was set aside is of no concern once it has been taken away."""
    gone = "status = 'set_aside' and in_use and not list_contains(?, path)"
    db.run(f"update raw.files set in_use = false where {gone}", present)


def has_daily_data(db: Database) -> bool:
    return bool(db.value("select count(*) from raw.files where in_use and n_rows > 0 and feed in ('daily', 'returns')"))


def has_any_data(db: Database) -> bool:
    return bool(db.value("select count(*) from raw.files where in_use and status = 'loaded'"))


def last_date_under(db: Database, folder: str) -> date | None:
    """A version that must be read again does not count, so that its dates are fetched again."""
    current = "in_use and format_hash <> ''"
    return db.value(f"select max(last_date) from raw.files where {current} and starts_with(path, ?)", folder)


def last_date_by(db: Database, today: date) -> date | None:
    return db.value("select max(last_date) from raw.files where in_use and last_date <= ?", today)


def files_set_aside(db: Database) -> list[tuple[str, str]]:
    """Paths and reasons."""
    return db.rows("select path, message from raw.files where in_use and status = 'set_aside' order by path")


def files_noting(db: Database, words: str) -> list[tuple[str, str]]:
    """The paths and messages of the loaded files whose message holds these words."""
    return db.rows(
        "select path, message from raw.files where in_use and status = 'loaded' and contains(message, ?)", words
    )


def saved_near_their_end(db: Database, days: int) -> list[tuple[int, datetime]]:
    """The ids of the files that were saved within so many days of their last date, and when."""
    return db.rows(
        "select file_id, modified_at from raw.files where in_use and abs(last_date - modified_at::date) <= ?", days
    )


def quarantine_jumps(db: Database, batch: int, fewest: int, factor: float) -> list[tuple[str, int, float]]:
    """The feed, its new rejects, and those of a usual load."""
    return db.rows(query("quarantine_jumps"), batch, fewest, factor)
