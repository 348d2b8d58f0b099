-- One row for each of the last $2 outcomes of each portfolio and horizon, under the setup of date $1.
select p.* from result.portfolio_outcomes p join result.origins using (as_of)
where setup = (select setup from result.origins where as_of = $1)
qualify row_number() over (partition by horizon, portfolio order by as_of desc) <= $2
order by as_of;
