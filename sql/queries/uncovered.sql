-- One row for each portfolio with holdings that its figures of date $1 leave out, the least covered first.
select portfolio, any_value(covered_share), list(asset order by abs(weight) desc, asset),
       coalesce(list(asset) filter (weight is null), [])
from result.holdings join result.portfolios using (as_of, portfolio)
where as_of = $1 and not is_covered group by portfolio order by 2, 1;
