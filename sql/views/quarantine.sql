-- One row for each file, row or value that is not used as it was delivered.
create or replace view quarantine as
select f.feed, f.path as file, r.line, r.asset, r.date, r.reason
from raw.rejected r join raw.files f using (file_id) where f.in_use
union all
select coalesce(f.feed, d.stage), f.path, d.line, d.asset, d.date, d.reason
from clean.doubts d left join raw.files f using (file_id);
