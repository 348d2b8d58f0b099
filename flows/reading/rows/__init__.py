"""From a table to a feed's rows: which columns hold what, and in which unit."""
