"""The kinds of row in the intraday feed. They are stored, so their numbers never change."""

TRADE, QUOTE, BAR, BAR_BY_START, BAR_BY_END = range(5)
"""A plain BAR does not say which end of it the timestamp marks."""
