-- One row for each portfolio and each of the last $4 dates up to $1 at frequency $5, at horizon $2 and level $3.
select portfolio, as_of, value_at_risk, realised_loss from tail_risk
semi join (from origins where frequency = $5 and as_of <= $1 order by as_of desc limit $4) using (as_of)
where horizon = $2 and level = $3 order by as_of;
