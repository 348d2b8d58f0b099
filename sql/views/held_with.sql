-- Internal. One row for each series and each of the chosen ones: their annualised covariance.
-- The series are the forecast's assets, and those that the portfolios' risk added to them.
create or replace macro result.covariances_with(chosen, periods, on_date) as table
with origin as (
    select as_of, periods_per_year from result.origins
    where as_of <= coalesce(on_date::date, (from result.newest)) order by as_of desc limit 1
), outside as (
    select as_of, series, asset, covariance * periods_per_year / horizon as covariance
    from result.outside_cells join origin using (as_of) where horizon = periods
), known as (
    select as_of, asset_i, asset_j, annualised_covariance as covariance from forecast_matrix(periods, on_date)
    union all from outside
    union all select as_of, asset, series, covariance from outside where asset not in (select series from outside)
), wanted as (
    select distinct unnest(chosen) as asset
)
select as_of, asset_i, asset as asset_j,
       if(asset_i is null and asset <> 'CASH', error('no forecast for ' || asset || ' on that date'), covariance) as covariance
from wanted left join known on asset_j = asset
where if(asset_i is null and asset <> 'CASH', error('no forecast for ' || asset || ' on that date'), asset_i is not null);
