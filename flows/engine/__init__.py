"""Issuing forecasts: fitting the members in worker processes, scoring what has matured, and combining."""
