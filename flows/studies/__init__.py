"""The five papers' experiments, each a short description over one engine."""
