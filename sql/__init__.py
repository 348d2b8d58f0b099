"""The SQL files, as package data."""
