-- One number: a portfolio's annualised volatility over the next periods.
create or replace macro portfolio_volatility(holdings, periods, on_date := null) as (
    select coalesce(max(portfolio_annualised_volatility), 0) from portfolio_betas(holdings, periods, on_date)
);
