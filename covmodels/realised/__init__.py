"""From one day's ticks to a realised covariance matrix. Times are seconds, from any origin."""
