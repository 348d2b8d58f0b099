-- One row for each portfolio on date $1 at horizon $2, with its tails at level $3.
select portfolio, volatility as annualised_volatility, positions + volatilities + correlations as change, positions,
       volatilities, correlations, tracking_error, beta, benchmark, value_at_risk, expected_shortfall, covered_share,
       held_on, traffic_light, n_breaches, n_dates
from result.portfolio_risk join result.portfolios using (as_of, portfolio)
join result.tail_risk using (as_of, horizon, portfolio)
left join result.tail_backtests using (as_of, horizon, portfolio, level)
where as_of = $1 and horizon = $2 and level = $3
order by portfolio in (select benchmark from result.portfolios where as_of = $1 and benchmark is not null), portfolio;
