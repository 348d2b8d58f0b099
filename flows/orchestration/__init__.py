"""Prefect: its server, the schedule, and what the flows share."""
