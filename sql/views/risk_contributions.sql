-- One row for each holding. The contributions sum to the portfolio's annualised volatility, and the shares to one.
create or replace macro risk_contributions(holdings, periods, on_date := null) as table
select as_of, asset, weight, weight * beta * portfolio_annualised_volatility as contribution, weight * beta as share
from portfolio_betas(holdings, periods, on_date)
where weight <> 0;
