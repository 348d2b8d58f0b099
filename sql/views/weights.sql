-- One row for each date, horizon and member: combined is the sum of weight times the member's forecast.
create or replace view weights as
select as_of, horizon, model, weight from result.weights;
