-- Internal. One row for each portfolio, date and file that gives its holdings. Of those, rank 1 counts.
-- A file's new version withdraws the dates after its own last, as when a mistyped date is mended.
create or replace view result.snapshots as
with versions as (
    select *, arg_max(last_date, file_id) over (partition by path) as newest_last_date
    from raw.files where in_use and feed = 'positions' and status = 'loaded'
), given as (
    select portfolio, date, file_id, sum(hash(asset, kind, amount, price))::varchar as mark from raw.positions group by all
)
select given.*, path,
       row_number() over (partition by portfolio, date order by batch desc, modified_at desc, path desc) as rank
from given join versions using (file_id)
where date <= newest_last_date;
