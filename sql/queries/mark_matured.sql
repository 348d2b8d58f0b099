-- The forecasts of the dates $1 at the horizons $2 matured on the dates $3.
update result.forecast_sets s set matured_on = due.matured_on
from (select unnest($1) as as_of, unnest($2) as horizon, unnest($3) as matured_on) due
where s.as_of = due.as_of and s.horizon = due.horizon;
