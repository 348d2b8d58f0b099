-- One row for each day and ordered pair of assets: realised covariance from open to close.
create or replace view realised_daily as
with used as (
    from clean.realised_daily
    where source = 'imported' or date not in (select date from clean.realised_daily where source = 'imported')
)
select date, asset_i, asset_j, covariance, source from used
union all
select date, asset_j, asset_i, covariance, source from used where asset_i <> asset_j;
