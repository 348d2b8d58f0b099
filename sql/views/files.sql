-- One row for each version of a file that was loaded or set aside. The message says how it was read, or why not.
create or replace view files as
select feed, path as file, status, in_use, n_rows, n_rejected, first_date, last_date, loaded_at, message from raw.files;
