"""Alerts about what was loaded."""

from pathlib import Path

from covmodels.wording import listed
from flows.feeds.loader import Load, misplaced_in
from flows.reading.grids.grid import WARNING
from flows.store import files
from flows.store.alerts import Alert, record_events, sync_conditions
from flows.store.database import Database
from flows.workspace import clock

_FEWEST_ROWS = 10
_JUMP = 5


def check_load(db: Database, inbox: Path, load: Load) -> None:
    today = clock.now().date()
    as_of = files.last_date_by(db, today) or today
    holding = [
        Alert("error", "file_set_aside", path, f"{path} is set aside: {message}.")
        for path, message in files.files_set_aside(db)
    ]
    holding += [
        Alert("warning", "file_in_doubt", path, f"{path}: {''.join(message.split(WARNING)[1:])}.")
        for path, message in files.files_noting(db, WARNING)
    ]
    if misplaced := misplaced_in(inbox):
        message = f"Not read, for being outside inbox/daily/ and the other feeds' folders: {listed(misplaced)}."
        holding.append(Alert("warning", "file_misplaced", "inbox", message))
    sync_conditions(db, as_of, ["file_set_aside", "file_in_doubt", "file_misplaced"], holding)
    jumps = files.quarantine_jumps(db, load.batch, _FEWEST_ROWS, _JUMP)
    message = (
        "{:,} new rows of the {} feed were quarantined, against {:.0f} in a usual load. See the `quarantine` view."
    )
    record_events(
        db,
        [
            (as_of, Alert("warning", "quarantine_jump", feed, message.format(n, feed, usual)))
            for feed, n, usual in jumps
        ],
    )
