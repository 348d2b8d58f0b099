"""Feeds the engine with windows and workers, and stores what it returns."""
