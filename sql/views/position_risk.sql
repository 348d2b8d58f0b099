-- One row for each date, horizon, portfolio and covered asset that it or its benchmark holds.
create or replace view position_risk as
select as_of, horizon, portfolio, asset, coalesce(weight, 0) as weight, contribution, active_contribution
from result.position_risk left join result.holdings using (as_of, portfolio, asset);
