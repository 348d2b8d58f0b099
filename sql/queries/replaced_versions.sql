-- One row for each earlier version of a file that a version in batch $1 replaces.
-- A window longer than $2 days holds the only copy of what was thinned from the versions before it.
select old.file_id, new.file_id, old.status
from raw.files old join raw.files new using (path)
where new.batch = $1 and old.in_use and old.file_id < new.file_id and (
    old.status = 'set_aside' or old.content_hash = new.content_hash or (
        new.status = 'loaded' and new.first_date <= old.first_date and new.last_date >= old.last_date
        and new.n_rows + new.n_rejected >= 0.9 * old.n_rows
        and not (old.last_date > old.first_date + $2::integer and exists (
            from raw.files older
            where older.path = old.path and older.in_use and older.file_id < old.file_id
                and older.first_date < new.first_date))));
