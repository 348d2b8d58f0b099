-- In ticks.duckdb. One row for each tick from $1 until $2, in the files $3, of the assets $4.
select (time - $1) / 1e6 as seconds, list_position($3, file_key) as file_rank, * exclude (file_key, time, size)
from ticks
where time >= $1 and time < $2 and list_contains($3, file_key) and list_contains($4, asset);
