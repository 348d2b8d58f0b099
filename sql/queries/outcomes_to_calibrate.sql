-- One row for each comparable outcome of a portfolio from the dates $4 on, at the horizons $3.
select p.* from result.comparable_outcomes($1, $2) p
join (select unnest($3::integer[]) as horizon, unnest($4::date[]) as since) using (horizon)
where as_of >= since
order by as_of;
