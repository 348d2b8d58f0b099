-- One row for each date, portfolio and holding: its share of the portfolio's value at that close.
create or replace view holdings as
select as_of, portfolio, asset, weight, is_covered from result.holdings;
