"""The only code that speaks to DuckDB. One writer works on a private copy, and publishes it by renaming."""
