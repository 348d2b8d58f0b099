-- One row for each open alert, the gravest first.
select as_of, severity, kind, subject, message from alerts where is_open
order by list_position(['error', 'warning', 'info'], severity), as_of desc, kind, subject;
