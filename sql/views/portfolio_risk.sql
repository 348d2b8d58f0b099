-- One row for each date, horizon and portfolio. Volatility and tracking error are annualised.
create or replace view portfolio_risk as
select as_of, horizon, portfolio, volatility as annualised_volatility, tracking_error, beta, covered_share, benchmark, held_on
from result.portfolio_risk join result.portfolios using (as_of, portfolio);
