-- One number: a portfolio's annualised volatility over the next periods.
create or replace macro portfolio_volatility(holdings, periods, on_date := null) as (
    select max(portfolio_annualised_volatility) from portfolio_betas(holdings, periods, on_date)
);
