-- In ticks.duckdb. One row for each option on day $1: its quote in the latest of the files $2.
from options where date = $1 and list_contains($2, file_key)
qualify row_number() over (
    partition by asset, expiry, is_call, strike order by list_position($2, file_key) desc, volume desc, line desc) = 1
order by asset, expiry, strike, is_call;
