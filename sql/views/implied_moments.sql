-- One row for each day, asset and horizon: risk-neutral moments of the log return, not annualised.
create or replace view implied_moments as
select date, asset, horizon, variance, skewness, beta, fallback from clean.implied_moments;
