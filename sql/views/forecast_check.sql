-- Internal. One row: why there is no such forecast on or before a date, or null.
create or replace macro result.forecast_problem(periods, on_date, model_name) as table
with origin as (
    select max(as_of) as as_of from result.origins where as_of <= coalesce(on_date::date, (from result.newest))
)
select case
    when count(*) = 0 then 'there is no forecast on or before that date'
    when count(*) filter (horizon = periods) = 0
        then 'no forecast has that horizon; choose from ' || list_sort(list(distinct horizon))::varchar
    when count(*) filter (horizon = periods and name = model_name) = 0
        then 'no forecast has that model; choose from ' || list_sort(list(distinct name))::varchar
    end as problem
from result.matrices join origin using (as_of) where kind = 'forecast';
