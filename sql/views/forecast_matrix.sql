-- One row for each ordered pair of assets: the newest forecast on or before a date. If there is none, it is an error.
create or replace macro forecast_matrix(periods, on_date := null, model_name := 'combined') as table
with origin as (
    select as_of, periods_per_year from result.origins
    where as_of <= coalesce(on_date::date, (from result.newest)) order by as_of desc limit 1
)
select f.as_of, f.horizon, f.asset_i, f.asset_j, f.covariance,
       f.covariance * origin.periods_per_year / f.horizon as annualised_covariance
from forecasts f join origin using (as_of)
where f.horizon = periods and f.model = model_name
union all
-- Every column and the filter raise it, so that the optimiser cannot drop the check, whatever the query reads.
select error(problem), error(problem), error(problem), error(problem), error(problem), error(problem)
from result.forecast_problem(periods, on_date, model_name) where case when problem is null then false else error(problem) end;
