-- One row for each of a portfolio's $3 largest contributions under a label that groups its assets, on date $1 at horizon $2.
select portfolio, label, value, weight, contribution, active_contribution from risk_by_label
where as_of = $1 and horizon = $2
    and label in (select label from asset_labels group by label having count(distinct value) < 0.7 * count(*))
qualify row_number() over (partition by portfolio, label order by abs(contribution) desc, value) <= $3
order by portfolio, label, contribution desc, value;
