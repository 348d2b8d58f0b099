-- One number: a portfolio's expected return if the shocked series return so much.
create or replace macro portfolio_stress(holdings, shocks, periods, on_date := null) as (
    select coalesce(sum(contribution), 0) from stress_moves(holdings, shocks, periods, on_date)
);
