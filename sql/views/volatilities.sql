-- One row for each date, horizon, model and asset.
create or replace view volatilities as
select m.as_of, m.horizon, m.name as model, s.name as asset,
       sqrt(c.covariance * o.periods_per_year / m.horizon) as annualised_volatility
from result.cells c
join result.matrices m using (matrix_id)
join result.origins o using (as_of)
join meta.series s on s.series_id = c.i
where m.kind = 'forecast' and c.i = c.j
union all
select m.as_of, m.horizon, m.name, s.name, sqrt(r.scale * c.covariance::double * o.periods_per_year / m.horizon)
from result.rounded_cells c
join result.rounded r using (source_id)
join result.matrices m using (matrix_id)
join result.origins o using (as_of)
join meta.series s on s.series_id = c.i
where c.i = c.j
union all
select m.as_of, m.horizon, m.name, s.name, sqrt(l.variance * o.periods_per_year / m.horizon)
from result.loadings l
join result.matrices m using (matrix_id)
join result.origins o using (as_of)
join meta.series s using (series_id)
where m.kind = 'forecast';
