"""What was known on a date: the periods, each series cut off there and repaired, and the gaps filled."""
