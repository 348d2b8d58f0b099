-- One row for each date, horizon, portfolio and cause: the change in annualised volatility since the last forecast.
create or replace view risk_change as
select as_of, horizon, portfolio, cause, change
from result.portfolio_risk unpivot (change for cause in (positions, volatilities, correlations));
