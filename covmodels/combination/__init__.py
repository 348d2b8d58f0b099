"""Combining the members' forecasts. Only forecasts whose whole horizon has passed may count as evidence."""
