"""The engine on labelled frames: `forecast` and `replay`."""
