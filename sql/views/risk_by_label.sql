-- One row for each date, horizon, portfolio, label and value. Assets that lack the label have the value null.
create or replace view risk_by_label as
select as_of, horizon, portfolio, label, value, sum(weight) as weight, sum(contribution) as contribution,
       sum(active_contribution) as active_contribution
from position_risk cross join (select distinct label from clean.labels) left join clean.labels using (asset, label)
group by all;
