-- The one-week matrix that was current on a past date, as a square table.
pivot (select asset_i, asset_j, covariance from forecast_matrix(5, on_date := '2018-11-28'))
on asset_j using first(covariance) order by asset_i;
