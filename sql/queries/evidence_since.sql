-- One row for each forecast of setup $1 that matured on or after $2. Names come joined, which is quicker than lists.
select horizon, as_of, matured_on, array_to_string(members, chr(31)), gram, target from result.evidence
where setup = $1 and matured_on >= $2
order by matured_on, as_of;
