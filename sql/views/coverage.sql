-- One row for each date and asset that has a forecast: how much of its window was observed, and how lately.
create or replace view coverage as
select c.as_of, s.name as asset, c.n_observed, c.last_observed, c.filled_share
from result.coverage c join meta.series s using (series_id);
