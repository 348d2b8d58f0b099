"""From one day's option prices to risk-neutral variances, skewnesses and betas. Times are years."""
