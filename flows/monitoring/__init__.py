"""Whether to trust the forecast: rankings, calibration, alerts and health."""
