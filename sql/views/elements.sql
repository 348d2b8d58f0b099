-- Internal. One row for each stored matrix and ordered pair of assets.
-- Each triangle has its own joins, so that a filter on the matrix or an asset reaches the cells.
create or replace view result.elements as
select m.as_of, m.horizon, m.kind, m.name, a.name as asset_i, b.name as asset_j, c.covariance
from result.cells c
join result.matrices m using (matrix_id)
join meta.series a on a.series_id = c.i
join meta.series b on b.series_id = c.j
union all
select m.as_of, m.horizon, m.kind, m.name, b.name, a.name, c.covariance
from result.cells c
join result.matrices m using (matrix_id)
join meta.series a on a.series_id = c.i
join meta.series b on b.series_id = c.j
where c.i <> c.j
union all
select m.as_of, m.horizon, m.kind, m.name, a.name, b.name, r.scale * c.covariance::double
from result.rounded_cells c
join result.rounded r using (source_id)
join result.matrices m using (matrix_id)
join meta.series a on a.series_id = c.i
join meta.series b on b.series_id = c.j
union all
select m.as_of, m.horizon, m.kind, m.name, b.name, a.name, r.scale * c.covariance::double
from result.rounded_cells c
join result.rounded r using (source_id)
join result.matrices m using (matrix_id)
join meta.series a on a.series_id = c.i
join meta.series b on b.series_id = c.j
where c.i <> c.j
union all
select as_of, horizon, kind, name, asset_i, asset_j, covariance from result.factored_elements;
