-- One row for each date, horizon, proxy and ordered pair of assets. Decimals, not annualised.
create or replace view realised as
select m.as_of, m.horizon, m.name as proxy, a.name as asset_i, b.name as asset_j, c.covariance
from result.cells c
join result.matrices m using (matrix_id)
join meta.series a on a.series_id = c.i
join meta.series b on b.series_id = c.j
where m.kind = 'realised'
union all
select m.as_of, m.horizon, m.name, b.name, a.name, c.covariance
from result.cells c
join result.matrices m using (matrix_id)
join meta.series a on a.series_id = c.i
join meta.series b on b.series_id = c.j
where m.kind = 'realised' and c.i <> c.j;
