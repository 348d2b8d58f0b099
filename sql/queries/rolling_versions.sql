-- One row for each file longer than $2 days whose next version, as long, came in batch $1.
select old.file_id, new.file_id as successor, old.first_date + $2::integer as kept_until
from raw.files old join raw.files new using (path)
where new.batch = $1 and new.status = 'loaded' and old.in_use and old.file_id < new.file_id
    and old.last_date > old.first_date + $2::integer and new.last_date > new.first_date + $2::integer
qualify old.file_id = max(old.file_id) over (partition by path);
