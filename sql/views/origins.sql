-- One row for each date that has a forecast. window_length counts the periods that the models were fitted on.
create or replace view origins as
select as_of, split_part(setup, '/', 1) as frequency, currency, window_length, len(asset_ids)::integer as n_assets,
       is_synchronised, lagging_assets, periods_per_year, setup,
       as_of in (from result.superseded) as is_superseded
from result.origins left join result.windows using (as_of);
