"""Turning a store back into what the first release would have written."""

from flows.job.turn import open_job
from flows.store.database import Database
from flows.store.scripts import scripts_in

LAYOUT = """select schema_name || '.' || table_name, list(column_name) from duckdb_columns()
    semi join duckdb_tables() using (table_oid) where database_name = 'covcast' group by all"""


def as_format_1(desk):
    with Database(desk.root / "first.duckdb") as first:
        first.run(scripts_in("migrations")[0])
        kept = dict(first.rows(LAYOUT))
    with open_job(desk.root, "test") as job:
        for table, columns in job.db.rows(LAYOUT):
            if table not in kept:
                job.db.run(f"drop table {table}")
            for column in set(columns) - set(kept.get(table, columns)):
                job.db.run(f"alter table {table} drop column {column}")
        job.db.run("update meta.format set version = 1")
    (desk.root / "first.duckdb").unlink()
    return desk
