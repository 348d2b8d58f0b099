-- One row for each asset: its beta to a portfolio, given as a map from asset to weight.
-- A holding without a forecast or a weight is an error, since leaving it out would understate the risk.
create or replace macro portfolio_betas(holdings, periods, on_date := null) as table
with given as (
    select unnest(map_keys(holdings)) as asset, unnest(map_values(holdings))::double as weight
), held as (
    select asset, case when isfinite(weight) then weight else error('the weight of ' || asset || ' is missing') end as weight
    from given
), exposures as (
    select any_value(m.as_of) as as_of,
           case when m.asset_i is null then error('no forecast for ' || any_value(held.asset) || ' on that date')
                else m.asset_i end as asset,
           sum(held.weight * m.annualised_covariance) as with_portfolio
    from held left join forecast_matrix(periods, on_date) m on m.asset_j = held.asset
    group by m.asset_i
), weighted as (
    select e.as_of, e.asset, coalesce(held.weight, 0) as weight, e.with_portfolio,
           sum(held.weight * e.with_portfolio) over () as variance
    from exposures e left join held on held.asset = e.asset
)
select as_of, asset, weight, with_portfolio / variance as beta, sqrt(variance) as portfolio_annualised_volatility
from weighted;
