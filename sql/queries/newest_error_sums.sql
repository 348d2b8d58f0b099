-- The dates of the newest comparable sums at horizon $3 that had matured by $4. The other dates' arrays stay unread.
select as_of, is_replayed, matured_on
from result.squared_errors semi join result.comparable_sets($1, $2) using (as_of, horizon, is_replayed)
where horizon = $3 and matured_on <= $4
order by matured_on desc, as_of desc limit 1;
