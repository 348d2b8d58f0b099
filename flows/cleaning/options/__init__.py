"""From option quotes to each day's implied moments."""
