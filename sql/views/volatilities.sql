-- One row for each date, horizon, model and asset.
create or replace view volatilities as
select m.as_of, m.horizon, m.name as model, s.name as asset,
       sqrt(c.covariance * o.periods_per_year / m.horizon) as annualised_volatility
from result.cells c
join result.matrices m using (matrix_id)
join result.origins o using (as_of)
join meta.series s on s.series_id = c.i
where m.kind = 'forecast' and c.i = c.j;
