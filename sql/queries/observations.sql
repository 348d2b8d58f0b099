-- One row for each observation in use of feed $1, for the series from $2 to $3.
select series_id, date - date '1970-01-01' as day, value, file_id, line from raw.observations
where file_id in (select file_id from raw.files where in_use and feed = $1) and series_id between $2 and $3
order by series_id;
