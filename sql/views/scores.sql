-- One row for each matured forecast, proxy and loss. Lower is better. Compare scores within one setup only.
create or replace view scores as
select as_of, horizon, model, proxy, loss, value, setup from result.scores join result.origins using (as_of)
where not is_replayed;
