"""The covariance models, one a file. `catalogue` gives them their names."""
