-- One row for each horizon and ordered pair of assets: the newest combined forecast.
create or replace view latest_forecast as
with chosen as materialized (
    select matrix_id, as_of, horizon from result.matrices
    where kind = 'forecast' and name = 'combined' and as_of = (from result.newest)
), triangle as materialized (
    select as_of, horizon, i, j, covariance from result.cells join chosen using (matrix_id)
), variances as (
    select horizon, i as series_id, name, covariance as variance
    from triangle join meta.series on series_id = i where i = j
)
select c.as_of, c.horizon, a.name as asset_i, b.name as asset_j, c.covariance,
       c.covariance / sqrt(a.variance * b.variance) as correlation
from (from triangle union all select as_of, horizon, j, i, covariance from triangle where i <> j) c
join variances a on a.horizon = c.horizon and a.series_id = c.i
join variances b on b.horizon = c.horizon and b.series_id = c.j
union all
select as_of, horizon, asset_i, asset_j, covariance, covariance / sqrt(variance_i * variance_j)
from result.factored_elements where kind = 'forecast' and name = 'combined' and as_of = (from result.newest);
