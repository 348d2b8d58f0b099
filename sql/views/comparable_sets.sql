-- Internal. One row for each date and horizon whose record counts under a setup and a treatment of lead and lag.
create or replace macro result.comparable_sets(chosen_setup, treatment) as table
select as_of, horizon, matured_on from result.forecast_sets join result.origins using (as_of)
where setup = chosen_setup and coalesce(lag_treatment, treatment) = treatment;
