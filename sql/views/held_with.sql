-- Internal. One row for each label and series: its annualised covariance with the portfolio of that label.
-- `items` lists structs of label, asset and weight. The series are the forecast's assets, and those that the portfolios'
-- risk added to them. In factor form it goes through the factors, and no pair's covariance is computed.
create or replace macro result.covariances_with(items, periods, on_date) as table
with origin as (
    select as_of, periods_per_year from result.origins
    where as_of <= coalesce(on_date::date, (from result.newest)) order by as_of desc limit 1
), chosen as materialized (
    select matrix_id, as_of, periods_per_year / horizon as yearly from result.matrices join origin using (as_of)
    where kind = 'forecast' and name = 'combined' and horizon = periods
), wanted as materialized (
    select unnest(items, recursive := true)
), cells as materialized (
    select a.name as asset_i, b.name as asset_j, covariance from result.cells join chosen using (matrix_id)
    join meta.series a on a.series_id = i join meta.series b on b.series_id = j
), outside as materialized (
    select series, asset, covariance from result.outside_cells join origin using (as_of) where horizon = periods
), factored as materialized (
    select name as asset, specific, cluster, common, local
    from result.loadings join chosen using (matrix_id) join meta.series using (series_id)
), pairs as materialized (
    from cells
    union all select asset_j, asset_i, covariance from cells where asset_i <> asset_j
    union all from outside
    union all select asset, series, covariance from outside where asset not in (select series from outside)
    union all select asset, asset, specific from factored
), loadings as materialized (
    select asset, -1 as cluster, generate_subscripts(common, 1) as factor, unnest(common)::double as loading from factored
    union all select asset, cluster, generate_subscripts(local, 1), unnest(local)::double from factored
), exposures as (
    select label, cluster, factor, sum(weight * loading) as exposure from loadings join wanted using (asset) group by all
), parts as (
    select label, asset_i as asset, weight * covariance as part from pairs join wanted on asset = asset_j
    union all select label, asset, exposure * loading from loadings join exposures using (cluster, factor)
), checked as (
    select coalesce(
        (from result.forecast_problem(periods, on_date, 'combined')),
        (select 'no forecast for ' || min(asset) || ' on that date' from wanted anti join pairs on asset = asset_j where asset <> 'CASH')
    ) as problem
)
select as_of, label, asset, sum(part * yearly) as covariance from parts, chosen group by all
union all
select error(problem), error(problem), error(problem), error(problem)
from checked where if(problem is null, false, error(problem));
