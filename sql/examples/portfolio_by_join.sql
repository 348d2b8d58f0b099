-- The same volatility by a plain join, for holdings that live in a table. Check that every holding finds a match.
with holdings(asset, weight) as (values ('AAPL', 0.5), ('XOM', 0.3), ('JPM', 0.2))
select f.horizon, sqrt(sum(a.weight * b.weight * f.covariance) * 252 / f.horizon) as annualised_volatility
from latest_forecast f
join holdings a on a.asset = f.asset_i
join holdings b on b.asset = f.asset_j
group by f.horizon
order by f.horizon;
