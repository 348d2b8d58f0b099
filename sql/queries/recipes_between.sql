-- One row for each date from $1 to $2 that has a forecast, the newest first: the settings that shaped it.
with horizons as (
    select as_of, list(horizon order by horizon) as horizons from result.forecast_sets
    where as_of between $1 and $2 group by as_of
), members as (
    select as_of, list(model || '@' || definition order by model) as members from result.fits
    where as_of between $1 and $2 group by as_of
)
select o.as_of, o.setup, w.currency, horizons, m.members,
       coalesce(r.settings->>'$.universe.synchronise', 'auto') <> 'false' as synchronises
from result.origins o
join horizons using (as_of) join members m using (as_of)
left join result.windows w using (as_of) left join meta.runs r using (run_id)
order by as_of desc;
