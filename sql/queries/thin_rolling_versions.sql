-- Deletes the observations of the versions $1 that their successors $2 repeat, after the dates $3.
with pairs as (select unnest($1) as file_id, unnest($2) as successor, unnest($3) as kept_until),
old as (select o.rowid as row_id, * from raw.observations o join pairs using (file_id) where date > kept_until),
new as (
    select file_id as successor, series_id, date, value from raw.observations
    where file_id in (select successor from pairs)
)
delete from raw.observations
where rowid in (select row_id from old semi join new using (successor, series_id, date, value));
