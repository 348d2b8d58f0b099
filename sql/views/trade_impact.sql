-- One row: a portfolio's annualised volatility before and after a trade, which maps assets to changes of weight.
create or replace macro trade_impact(holdings, trade, periods, on_date := null) as table
with parts as (
    select asset, weight, unnest(['before', 'after']) as label from result.held_weights(holdings, on_date)
    union all select asset, weight, 'after' from result.held_weights(trade, on_date)
), held as materialized (
    select label, asset, sum(weight) as weight from parts group by all
)
select any_value(as_of) as as_of,
       sqrt(greatest(sum(if(label = 'before', weight * covariance, 0)), 0)) as volatility_before,
       sqrt(greatest(sum(if(label = 'after', weight * covariance, 0)), 0)) as volatility_after,
       volatility_after - volatility_before as change
from result.covariances_with((select list({'label': label, 'asset': asset, 'weight': weight}) from held), periods, on_date)
join held using (label, asset);
