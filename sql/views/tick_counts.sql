-- One row for each day, asset and filter rule: the ticks that it removed. Rule 'kept' counts the rest.
create or replace view tick_counts as
select date, asset, source, rule, n_ticks from clean.tick_counts;
