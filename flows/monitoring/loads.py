"""Alerts about what was loaded."""

from covmodels.wording import listed
from flows import clock
from flows.feeds.grid import WARNING
from flows.feeds.loader import Load, misplaced_in
from flows.job import Job
from flows.store.alerts import Alert, record_events, sync_conditions

_FEWEST_ROWS = 10
_JUMP = 5


def check_load(job: Job, load: Load) -> None:
    db = job.db
    as_of = (
        db.value("select max(last_date) from raw.files where in_use and last_date <= ?", clock.now().date())
        or clock.now().date()
    )
    troubled = db.rows(
        "select path, status, message from raw.files where in_use and (status = 'set_aside' or contains(message, ?))",
        WARNING,
    )
    holding = [
        Alert("error", "file_set_aside", path, f"{path} is set aside: {message}.")
        if status == "set_aside"
        else Alert("warning", "file_in_doubt", path, f"{path}: {''.join(message.split(WARNING)[1:])}.")
        for path, status, message in troubled
    ]
    if misplaced := misplaced_in(job.workspace.inbox):
        message = f"Not read, for being outside inbox/daily/ and the other feeds' folders: {listed(misplaced)}."
        holding.append(Alert("warning", "file_misplaced", "inbox", message))
    sync_conditions(db, as_of, ["file_set_aside", "file_in_doubt", "file_misplaced"], holding)
    # A file that comes again with its whole history brings its old rejects again, and those are no news.
    jumps = db.rows(
        """
        with rejects as (
            select f.feed, r.asset, r.date, r.reason, min(f.batch) as batch, count(*) filter (f.batch = $1) as n
            from raw.rejected r join raw.files f using (file_id) where r.line is not null group by all
        ), loads as (
            select feed, count(distinct batch) filter (batch < $1) as n_earlier from raw.files group by 1
        )
        select feed, sum(n) filter (batch = $1) as n_new,
            count(*) filter (batch < $1) / greatest(any_value(n_earlier), 1) as usual
        from rejects join loads using (feed) group by 1 having n_new >= $2 and n_new > $3 * usual
        """,
        *(load.batch, _FEWEST_ROWS, _JUMP),
    )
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
