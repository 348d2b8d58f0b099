-- Internal. One row for each matrix in factor form and ordered pair of assets, computed when it is read.
create or replace view result.factored_elements as
with rows as not materialized (
    select l.*, m.as_of, m.horizon, m.kind, m.name, s.name as asset
    from result.loadings l join result.matrices m using (matrix_id) join meta.series s using (series_id)
)
select a.as_of, a.horizon, a.kind, a.name, a.asset as asset_i, b.asset as asset_j,
       case when a.series_id = b.series_id then a.variance
            when a.cluster = b.cluster then list_dot_product((a.common || a.local)::double[], (b.common || b.local)::double[])
            else list_dot_product(a.common::double[], b.common::double[]) end as covariance,
       a.variance as variance_i, b.variance as variance_j
-- Every label is in the join, so that a filter on one reaches both sides.
from rows a join rows b using (as_of, horizon, kind, name);
