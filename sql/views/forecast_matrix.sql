-- One row for each ordered pair of assets: the newest forecast on or before a date. If there is none, it is an error.
create or replace macro forecast_matrix(periods, on_date := null, model_name := 'combined') as table
with origin as (
    select as_of, periods_per_year from result.origins
    where as_of <= coalesce(on_date::date, (from result.newest)) order by as_of desc limit 1
), stored as (
    select horizon, name from result.matrices join origin using (as_of) where kind = 'forecast'
), checked as (
    select case
        when count(*) = 0 then 'there is no forecast on or before that date'
        when count(*) filter (horizon = periods) = 0
            then 'no forecast has that horizon; choose from ' || list_sort(list(distinct horizon))::varchar
        when count(*) filter (horizon = periods and name = model_name) = 0
            then 'no forecast has that model; choose from ' || list_sort(list(distinct name))::varchar
        end as problem
    from stored
)
select f.as_of, f.horizon, f.asset_i, f.asset_j, f.covariance,
       f.covariance * origin.periods_per_year / f.horizon as annualised_covariance
from forecasts f join origin using (as_of)
where f.horizon = periods and f.model = model_name
union all
-- Every column and the filter raise it, so that the optimiser cannot drop the check, whatever the query reads.
select error(problem), error(problem), error(problem), error(problem), error(problem), error(problem)
from checked where case when problem is null then false else error(problem) end;
