-- One row for each of a portfolio's $3 largest contributions on date $1 at horizon $2.
select portfolio, asset, weight, contribution, active_contribution from position_risk where as_of = $1 and horizon = $2
qualify row_number() over (partition by portfolio order by abs(contribution) desc, asset) <= $3
order by portfolio, contribution desc, asset;
