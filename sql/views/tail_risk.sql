-- One row for each date, horizon, portfolio and level: losses over the horizon, as shares of the portfolio's value.
create or replace view tail_risk as
select as_of, horizon, portfolio, level, value_at_risk, expected_shortfall, -simple_return as realised_loss
from result.tail_risk left join result.portfolio_returns using (as_of, horizon, portfolio);
