"""The DuckDB files: one writer works on a private copy, and publishes it by renaming."""
