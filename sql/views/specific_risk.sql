-- One row for each date in factor form, horizon and asset: the variance over the horizon that no factor explains.
create or replace view specific_risk as
select m.as_of, m.horizon, s.name as asset, specific as variance
from result.loadings join result.matrices m using (matrix_id) join meta.series s using (series_id)
where m.kind = 'forecast';
