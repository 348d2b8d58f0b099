-- Internal. One row for each date and horizon whose record counts under a setup and a treatment of lead and lag.
create or replace macro result.comparable_sets(chosen_setup, treatment) as table
with replayed as (
    select as_of, horizon, matured_on from result.replayed_sets where setup = chosen_setup and lag_treatment = treatment
), spans as (
    select horizon, min(as_of) as first, max(as_of) as last from replayed group by horizon
)
select as_of, horizon, matured_on, false as is_replayed
from result.forecast_sets join result.origins using (as_of) left join spans using (horizon)
where setup = chosen_setup and coalesce(lag_treatment, treatment) = treatment
    and (first is null or as_of not between first and last)
union all
select *, true from replayed;
