-- One row for each horizon, portfolio and level: tests on the latest outcomes that do not overlap.
create or replace view tail_backtest as
select * exclude (as_of), as_of from result.tail_backtests where as_of = (from result.newest);
