-- One row for each command or flow that wrote to the store. Times are UTC, and timings are seconds by step.
create or replace view runs as
select run_id, as_of, status, started_at, finished_at, command, forced, message, settings, version, timings
from meta.runs;
