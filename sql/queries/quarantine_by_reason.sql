-- One row for each of the newest kinds of reason, with the quoted cells and the numbers taken out of them.
select feed, regexp_replace(reason, '''.*''|-?\d+\.\d+', '…', 'g') as reason, count(*) as rows,
       count(distinct asset) as assets, max(date) as newest
from quarantine
group by all order by newest desc nulls first, rows desc limit 15;
