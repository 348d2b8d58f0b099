-- One row for each event, and for each spell of a lasting condition. as_of is the date on which it began.
create or replace view alerts as
select as_of, severity, kind, subject, message, resolved_on is null as is_open, resolved_on, raised_at
from result.alerts;
