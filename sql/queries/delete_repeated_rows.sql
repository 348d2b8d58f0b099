-- Deletes the rows of the versions $1 that their successors $2 repeat. The braces take a raw table and its columns.
with versions as (select unnest($1) as file_id, unnest($2) as successor),
old as (select rowid as row_id, * from raw.{table} join versions using (file_id)),
new as (select file_id as successor, {columns} from raw.{table} where file_id >= list_min($2))
delete from raw.{table}
where rowid in (select row_id from old semi join new using (successor, {columns}));
