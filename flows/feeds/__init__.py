"""Getting data in: one reader for every feed, the loader that stores its rows, and the feeds that fetch."""
