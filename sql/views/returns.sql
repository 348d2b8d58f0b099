-- One row for each period and asset. A move across a gap is spread evenly over its `span` periods.
create or replace view returns as
select r.date, s.name as asset, r.log_return, r.excess_return, r.span
from clean.returns r join meta.series s using (series_id);
