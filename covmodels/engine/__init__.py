"""One date: fill, fit, score what has matured, weigh and combine. Its state is plain data, kept by the caller."""
