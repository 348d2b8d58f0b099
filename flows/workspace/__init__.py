"""A workspace and the process that works on it: paths, settings, the clock, errors and child processes."""
