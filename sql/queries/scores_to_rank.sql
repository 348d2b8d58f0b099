-- One row for each comparable score from the dates $5 on, at the horizons $4, under the definitions of date $3.
-- $6 names the combinations, which have no definition.
with recent as (
    select as_of, horizon, is_replayed from result.comparable_sets($1, $2)
    join (select unnest($4::integer[]) as horizon, unnest($5::date[]) as since) using (horizon)
    where as_of >= since
), defined as (
    select model, definition from result.fits where as_of = $3
), alike as (
    select as_of, model, false as is_replayed from result.fits semi join defined using (model, definition)
    union all
    select as_of, model, true from result.replayed_sets join defined on list_contains(members, model || '@' || definition)
), scores as (
    select s.* from result.scores s semi join recent using (as_of, horizon, is_replayed)
)
from scores where list_contains($6, model)
union all
select s.* from scores s semi join alike using (as_of, model, is_replayed) where not list_contains($6, model);
