"""From ticks, bars or imported matrices to each day's realised covariance."""
