-- One row for each date, horizon, model and ordered pair of assets. Decimals, not annualised.
create or replace view forecasts as
select as_of, horizon, name as model, asset_i, asset_j, covariance from result.elements where kind = 'forecast';
