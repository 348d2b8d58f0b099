"""The risk of given portfolios: its parts, its tails, and their backtests. Weights are N x P, a column each."""
