-- One row for each portfolio whose newest holdings replaced those of another file with which they share no asset.
with newest as (
    from result.snapshots qualify date = max(date) over (partition by portfolio)
), held as (
    select portfolio, date, rank, path, list(asset) as assets from newest join raw.positions using (portfolio, date, file_id) group by all
)
select a.portfolio, a.date, a.path, min(b.path) from held a join held b using (portfolio, date)
where a.rank = 1 and a.path <> b.path and not list_has_any(a.assets, b.assets) group by all order by all;
