-- One row for each date in factor form, horizon, asset and factor. Factors are uncorrelated, with unit variance.
-- Those of a cluster of near-twins are numbered from 1001, and have rows for its assets alone.
create or replace view factor_loadings as
select m.as_of, m.horizon, s.name as asset,
       unnest(range(1, len(common) + 1) || list_transform(range(1, len(local) + 1), lambda k: 1000 + cluster * len(local) + k))::integer as factor,
       unnest(common || local)::double as loading
from result.loadings join result.matrices m using (matrix_id) join meta.series s using (series_id)
where m.kind = 'forecast';
