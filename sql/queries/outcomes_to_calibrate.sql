-- One row for each comparable outcome of a portfolio from the dates $4 on, at the horizons $3.
select p.* from result.portfolio_outcomes p
semi join result.comparable_sets($1, $2) using (as_of, horizon, is_replayed)
join (select unnest($3::integer[]) as horizon, unnest($4::date[]) as since) using (horizon)
where as_of >= since
order by as_of;
