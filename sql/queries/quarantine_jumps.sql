-- One row for each feed of which batch $1 brought at least $2 new rejects, and over $3 times as many as usual.
-- A file that comes again with its whole history brings its old rejects again, and those are no news.
with rejects as (
    select f.feed, r.asset, r.date, r.reason, min(f.batch) as batch, count(*) filter (f.batch = $1) as n
    from raw.rejected r join raw.files f using (file_id) where r.line is not null group by all
), loads as (
    select feed, count(distinct batch) filter (batch < $1) as n_earlier from raw.files group by 1
)
select feed, sum(n) filter (batch = $1) as n_new,
       count(*) filter (batch < $1) / greatest(any_value(n_earlier), 1) as usual
from rejects join loads using (feed)
group by 1 having n_new >= $2 and n_new > $3 * usual;
