-- One row for each horizon, portfolio and level of value at risk: whether combined's risk had the right size.
create or replace view calibration as
select horizon, portfolio, bias, bias_p_value, var_level, breach_rate, breach_p_value, n_dates, as_of
from result.calibration
where as_of = (from result.newest);
