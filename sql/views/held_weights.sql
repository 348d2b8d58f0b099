-- Internal. One row for each holding, from a map of weights or from a portfolio's name. A named portfolio's
-- holdings without a forecast are left out, as its covered_share says.
create or replace macro result.held_weights(holdings, on_date) as table
with chosen as (
    select max(as_of) as as_of from result.origins where as_of <= coalesce(on_date::date, (from result.newest))
), named as (
    select asset, weight, is_covered from result.holdings join chosen using (as_of)
    where typeof(holdings) = 'VARCHAR' and portfolio = holdings::varchar
), given as (
    select unnest(map_entries(try_cast(holdings as map(varchar, double))), recursive := true)
    where typeof(holdings) <> 'VARCHAR'
), checked as (
    select if(n_rows = 0 and typeof(holdings) = 'VARCHAR', 'no portfolio ' || holdings::varchar || ' has holdings on that date', null) as problem
    from (select count(*) as n_rows from named)
)
select key as asset, if(isfinite(value), value, error('the weight of ' || key || ' is missing')) as weight from given
union all
select asset, weight from named where is_covered
union all
select error(problem), error(problem) from checked where if(problem is null, false, error(problem));
