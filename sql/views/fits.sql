-- One row for each date and model.
create or replace view fits as
select as_of, model, status, message, seconds, parameters from result.fits;
