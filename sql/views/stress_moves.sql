-- One row for each holding: its expected return if the shocked series return so much, and its part in the portfolio's.
-- Gauss-Jordan steps solve the shocked series' matrix for the shocks, which stand in column 0.
create or replace macro stress_moves(holdings, shocks, periods, on_date := null) as table
with recursive shocked as materialized (
    select asset, weight as shock, row_number() over (order by asset) as place from result.held_weights(shocks, on_date)
), held as materialized (
    from result.held_weights(holdings, on_date)
), units as (
    -- The holdings come along, so that one without a forecast is an error.
    select place as label, asset, 1.0 as weight from shocked union all select 0, asset, 0.0 from held
), known as materialized (
    from result.covariances_with((select list({'label': label, 'asset': asset, 'weight': weight}) from units), periods, on_date)
    where label > 0
), steps(step, i, j, value) as (
    (select 1, label, place, covariance from known join shocked using (asset)
     union all select 1, place, 0, shock from shocked)
    union all
    select step + 1, i, j, if(i = step, in_row / on_pivot, value - in_column * in_row / on_pivot)
    from (
        select *, max(if(i = step, value, null)) over (partition by j) as in_row,
               max(if(j = step, value, null)) over (partition by i) as in_column,
               max(if(i = step and j = step, value, null)) over () as on_pivot
        from steps
    )
    where on_pivot is not null
), moves as (
    select as_of, asset, sum(covariance * value) as expected_move
    from known join (from steps where j = 0 qualify step = max(step) over ()) on i = label
    group by all
)
select as_of, asset, weight, expected_move, weight * expected_move as contribution from held join moves using (asset);
