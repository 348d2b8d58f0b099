-- One row: a portfolio's annualised volatility before and after a trade, which maps assets to changes of weight.
create or replace macro trade_impact(holdings, trade, periods, on_date := null) as table
with parts as (
    select *, weight as before from result.held_weights(holdings, on_date)
    union all select *, 0 from result.held_weights(trade, on_date)
), held as materialized (
    select asset, sum(before) as before, sum(weight) as after from parts group by asset
)
select any_value(as_of) as as_of,
       sqrt(greatest(sum(i.before * j.before * covariance), 0)) as volatility_before,
       sqrt(greatest(sum(i.after * j.after * covariance), 0)) as volatility_after,
       volatility_after - volatility_before as change
from result.covariances_with((select list(asset) from held), periods, on_date)
join held i on i.asset = asset_i join held j on j.asset = asset_j;
