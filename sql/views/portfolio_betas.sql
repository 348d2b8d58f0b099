-- One row for each asset: its beta to a portfolio, given by name or as a map from asset to weight.
-- In a map, a holding without a forecast or a weight is an error, since leaving it out would understate the risk.
create or replace macro portfolio_betas(holdings, periods, on_date := null) as table
with held as materialized (
    from result.held_weights(holdings, on_date)
), exposures as (
    select as_of, asset, covariance as with_portfolio
    from result.covariances_with((select list({'label': 0, 'asset': asset, 'weight': weight}) from held), periods, on_date)
), weighted as (
    select e.as_of, e.asset, coalesce(held.weight, 0) as weight, e.with_portfolio,
           sum(held.weight * e.with_portfolio) over () as variance
    from exposures e left join held on held.asset = e.asset
)
select as_of, asset, weight, with_portfolio / variance as beta, sqrt(variance) as portfolio_annualised_volatility
from weighted
where weight <> 0 or (as_of, asset) not in (select (as_of, series) from result.outside_cells);
