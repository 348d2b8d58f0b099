-- One row for each matured forecast, proxy and loss. Lower is better.
create or replace view scores as
select as_of, horizon, model, proxy, loss, value from result.scores;
