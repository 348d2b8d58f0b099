-- One row for each matured value at risk at level $4 of the portfolios of date $1, at its frequency, which is $3,
-- on each horizon's last $2 dates that have matured.
with recent as (
    select as_of, horizon from result.forecast_sets join origins using (as_of)
    where frequency = $3 and matured_on is not null and horizon in (select horizon from result.forecast_sets where as_of = $1)
    qualify row_number() over (partition by horizon order by as_of desc) <= $2
)
select horizon, portfolio, as_of, realised_loss, value_at_risk, expected_shortfall
from tail_risk semi join recent using (as_of, horizon) semi join (from result.portfolios where as_of = $1) using (portfolio)
where level = $4 and realised_loss is not null and value_at_risk > 0
order by as_of;
