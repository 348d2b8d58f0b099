-- One row for each matured forecast of the dates $1 whose portfolios have no return yet.
select as_of, horizon, matured_on, list(portfolio order by portfolio) from result.portfolio_risk
anti join result.portfolio_returns using (as_of, horizon, portfolio)
join result.forecast_sets using (as_of, horizon)
where matured_on is not null and as_of in (select unnest($1::date[]))
group by all order by as_of, horizon;
