-- Internal. One row: the date of the newest forecast.
create or replace view result.newest as
select max(as_of) as as_of from result.origins anti join result.superseded using (as_of);
