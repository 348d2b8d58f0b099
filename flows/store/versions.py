"""Which of two files counts, and what becomes of a file's earlier versions when it is delivered again."""

from flows.store.database import Database

_DAYS_NEVER_THINNED = 100


def files_by_precedence(db: Database, feed: str) -> list[int]:
    """The ids of the files in use. Where two overlap, the later in this list wins."""
    return db.column(
        "select file_id from raw.files where in_use and feed = ? order by batch, last_date, modified_at, path", feed
    )


def retire_earlier_versions(db: Database, batch: int) -> None:
    """A file that is rewritten with its whole history replaces itself. One with only the last days adds to it.

    A long window holds the only copy of what was thinned from the versions before it, so it stays as long as they do.
    """
    replaced = db.rows(
        f"""
        select old.file_id, new.file_id, old.status from raw.files old join raw.files new using (path)
        where new.batch = ? and old.in_use and old.file_id < new.file_id and (
            old.status = 'set_aside' or old.content_hash = new.content_hash or (
                new.status = 'loaded' and new.first_date <= old.first_date and new.last_date >= old.last_date
                and new.n_rows + new.n_rejected >= 0.9 * old.n_rows
                and not (old.last_date > old.first_date + {_DAYS_NEVER_THINNED} and exists (
                    from raw.files older where older.path = old.path and older.in_use
                        and older.file_id < old.file_id and older.first_date < new.first_date))))
        """,
        batch,
    )
    if not replaced:
        return
    old_ids, new_ids, statuses = map(list, zip(*replaced, strict=True))
    db.run("update raw.files set in_use = false where list_contains(?, file_id)", old_ids)
    failures = [file_id for file_id, status in zip(old_ids, statuses, strict=True) if status == "set_aside"]
    for table in ("raw.files", "raw.rejected"):
        db.run(f"delete from {table} where list_contains(?::integer[], file_id)", failures)
    # What the new version repeats is kept once.
    for table, columns in (
        ("observations", "series_id, date, delivered"),
        ("covariances", "date, asset_i, asset_j, covariance"),
    ):
        db.run(
            f"""
            with versions as (select unnest($1) as file_id, unnest($2) as successor),
            old as (select rowid as row_id, * from raw.{table} join versions using (file_id)),
            new as (select file_id as successor, {columns} from raw.{table} where file_id >= list_min($2))
            delete from raw.{table}
            where rowid in (select row_id from old semi join new using (successor, {columns}))
            """,
            old_ids,
            new_ids,
        )


def thin_rolling_versions(db: Database, batch: int) -> None:
    """A window of years that rolls on each night would be stored anew each night, so what it repeats is kept once.

    Each version keeps its first months, where it is joined to the version before it.
    """
    pairs = f"""
        select old.file_id, new.file_id as successor, old.first_date + {_DAYS_NEVER_THINNED} as kept_until
        from raw.files old join raw.files new using (path)
        where new.batch = $1 and new.status = 'loaded' and old.in_use and old.file_id < new.file_id
            and old.last_date > old.first_date + {_DAYS_NEVER_THINNED}
            and new.last_date > new.first_date + {_DAYS_NEVER_THINNED}
        qualify old.file_id = max(old.file_id) over (partition by path)
    """
    if db.rows(pairs, batch):
        db.run(
            f"""
            with pairs as ({pairs}),
            old as (select o.rowid as row_id, * from raw.observations o join pairs using (file_id)
                where date > kept_until),
            new as (select file_id as successor, series_id, date, value from raw.observations
                where file_id in (select successor from pairs))
            delete from raw.observations
            where rowid in (select row_id from old semi join new using (successor, series_id, date, value))
            """,
            batch,
        )
