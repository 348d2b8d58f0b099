-- One row for each portfolio: its last $1 ratios of realised to forecast variance at horizon $2, under setup $3.
select portfolio, max_by(realised_variance / forecast_variance, as_of, $1)
from result.portfolio_outcomes
where horizon = $2 and as_of in (select as_of from result.origins where setup = $3)
group by 1 order by 1;
