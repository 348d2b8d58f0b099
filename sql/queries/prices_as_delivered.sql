-- One row for each of the series $1, with its last two prices up to the dates $2: as first delivered, and as now known.
-- A row that a file's next version repeats is kept only under that one, so delivered_with looks at all its versions.
with wanted as (select unnest($1::varchar[]) as name, unnest($2::date[]) as day), prices as (
    select name, date, arg_min(value, (file_id, -line)) as first_price, arg_min(path, file_id) as first_path,
           arg_max(value, (batch, last_date, modified_at, path, line)) filter (in_use) as price
    from wanted join meta.series using (name) join raw.observations using (series_id) join raw.files using (file_id)
    where feed = 'daily' and date between day - 45 and day
    group by all
), newest as (
    select name, max(date) as date, arg_max(first_path, date) as path,
           max_by(first_price, date, 2) as first_prices, max_by(price, date, 2) as prices
    from prices where price is not null group by name
)
select name, date, first_prices, prices, min(last_date) as delivered_with
from newest join raw.files using (path) where date between first_date and last_date group by all;
