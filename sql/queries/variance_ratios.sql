-- One row for each portfolio and horizon: its last $3 ratios of realised to forecast variance, the newest first.
-- Beyond the shortest horizon $4, outcomes that overlap are averaged, in spells of the horizon's length.
-- A year has $5 periods.
with spells as (
    select portfolio, horizon, avg(realised_variance / forecast_variance) as ratio,
           (as_of - date '1970-01-01') // if(horizon = $4, 1, ceil(horizon * 365 / $5)::integer) as spell
    from result.comparable_outcomes($1, $2)
    group by all
)
select portfolio, horizon, max_by(ratio, spell, $3) from spells group by all order by 1, 2;
