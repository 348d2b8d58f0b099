-- One row for each score of the last $2 matured dates at each horizon, under the setup and definitions of date $1.
-- $3 names the combinations, which have no definition.
with recent as (
    select as_of, horizon from result.forecast_sets join result.origins using (as_of)
    where matured_on is not null and setup = (select setup from result.origins where as_of = $1)
      and horizon in (select horizon from result.forecast_sets where as_of = $1)
    qualify row_number() over (partition by horizon order by as_of desc) <= $2
), alike as (
    select as_of, model from result.fits semi join (from result.fits where as_of = $1) using (model, definition)
), scores as (
    select s.* from result.scores s semi join recent using (as_of, horizon)
)
from scores where list_contains($3, model)
union all
select s.* from scores s semi join alike using (as_of, model) where not list_contains($3, model);
