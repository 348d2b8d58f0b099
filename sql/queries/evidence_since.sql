-- One row for each comparable forecast that matured on or after $3. Names come joined, which is quicker than lists.
select horizon, as_of, matured_on, array_to_string(members, chr(31)), gram, target
from result.evidence semi join result.comparable_sets($1, $2) using (as_of, horizon, is_replayed)
where matured_on >= $3
order by matured_on, as_of;
