-- One pair's forecast covariance beside what followed.
select as_of, f.covariance as forecast, r.covariance as realised
from forecasts f join realised r using (as_of, horizon, asset_i, asset_j)
where horizon = 5 and model = 'combined' and proxy = 'daily' and asset_i = 'AAPL' and asset_j = 'XOM'
order by as_of;
