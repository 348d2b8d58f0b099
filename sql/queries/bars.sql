-- One row for each bar of a file in use, for the series from $1 to $2. A file's later line comes later.
select series_id, file_id, date - date '1970-01-01' as day,
    coalesce(open, 0) as open, coalesce(high, 0) as high, coalesce(low, 0) as low, coalesce(close, 0) as close
from raw.bars
where file_id in (select file_id from raw.files where in_use) and series_id between $1 and $2
order by series_id, file_id, date, rowid;
