"""Univariate volatility processes: one a file, on one protocol (`process`) and one optimiser."""
