-- One row for each matured combined forecast and monitored portfolio.
create or replace view portfolio_outcomes as
select p.as_of, p.horizon, p.portfolio, p.log_return,
       sqrt(p.forecast_variance * o.periods_per_year / p.horizon) as forecast_annualised_volatility,
       sqrt(p.realised_variance * o.periods_per_year / p.horizon) as realised_annualised_volatility
from result.portfolio_outcomes p join result.origins o using (as_of)
where not p.is_replayed;
