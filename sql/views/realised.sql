-- One row for each date, horizon, proxy and ordered pair of assets. Decimals, not annualised.
create or replace view realised as
select as_of, horizon, name as proxy, asset_i, asset_j, covariance from result.elements where kind = 'realised';
