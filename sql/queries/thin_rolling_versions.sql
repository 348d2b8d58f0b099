-- Deletes the rows of the versions $1 that their successors $2 repeat, after the dates $3.
-- The braces take a raw table and its columns.
with pairs as (select unnest($1) as file_id, unnest($2) as successor, unnest($3) as kept_until),
old as (select o.rowid as row_id, * from raw.{table} o join pairs using (file_id) where date > kept_until),
new as (select file_id as successor, {columns} from raw.{table} where file_id in (select successor from pairs))
delete from raw.{table}
where rowid in (select row_id from old semi join new using (successor, {columns}));
