-- One row for each asset and label. Only a file's newest version counts, and of two files the later.
with versions as (
    from raw.files where in_use and feed = 'assets' and status = 'loaded' qualify file_id = max(file_id) over (partition by path)
)
select asset, label, arg_max(value, (batch, modified_at, path, line)) as value
from raw.labels join versions using (file_id) group by all order by all;
