-- One row: what a portfolio would have lost, bought at the close before first_day and held through last_day.
-- A holding that lacks part of the spell is left out, and named.
create or replace macro past_loss(holdings, first_day, last_day, on_date := null) as table
with spell as (
    from returns where date between first_day::date and last_day::date
), dates as (
    select if(count(*) = 0, error('there are no returns between those dates'), count(distinct date)) as n_dates from spell
), moves as (
    select asset, exp(sum(log_return)) - 1 as move from spell group by asset having count(*) >= 0.9 * (from dates)
), held as (
    from result.held_weights(holdings, on_date) left join moves using (asset) where asset <> 'CASH' or move is not null
)
select if(max(n_dates) > 0, -sum(weight * move), null) as loss,
       coalesce(sum(abs(weight)) filter (move is not null), 0) / sum(abs(weight)) as covered_share,
       coalesce(list(asset order by asset) filter (move is null), []) as missing
from held, dates;
