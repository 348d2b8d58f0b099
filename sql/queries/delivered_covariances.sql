-- Makes `delivered`: one row for each covariance in the files $1. The later file and line have place 1.
create or replace temp table delivered as
select date, least(asset_i, asset_j) as asset_i, greatest(asset_i, asset_j) as asset_j, covariance, file_id, line,
       first_value(covariance) over newest_first as winner, row_number() over newest_first as place
from raw.covariances
join (select unnest($1::integer[]) as file_id, unnest(range(len($1))) as file_rank) using (file_id)
window newest_first as (
    partition by date, least(asset_i, asset_j), greatest(asset_i, asset_j) order by file_rank desc, line desc);
