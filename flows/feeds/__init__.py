"""Fetching files, validating their rows, and loading them into the raw layer."""
