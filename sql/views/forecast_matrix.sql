-- One row for each ordered pair of assets: the newest forecast on or before a date.
create or replace macro forecast_matrix(periods, on_date := null, model_name := 'combined') as table
with origin as (
    select as_of, periods_per_year from result.origins
    where as_of <= coalesce(on_date::date, 'infinity') order by as_of desc limit 1
)
select f.as_of, f.horizon, f.asset_i, f.asset_j, f.covariance,
       f.covariance * origin.periods_per_year / f.horizon as annualised_covariance
from forecasts f join origin using (as_of)
where f.horizon = periods and f.model = model_name;
