"""Prefect's server, the schedule and the deployments."""
