-- One row for each delivered holding that counts.
create or replace view positions as
select date, portfolio, asset, if(kind = 'weight', amount, null) as weight, if(kind = 'value', amount, null) as value,
       if(kind = 'quantity', amount, null) as quantity
from raw.positions semi join (from result.snapshots where rank = 1) using (portfolio, date, file_id);
