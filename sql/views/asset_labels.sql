-- One row for each asset and label.
create or replace view asset_labels as
select asset, label, value from clean.labels;
