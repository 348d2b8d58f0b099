"""Covariance matrices in factor form, and their algebra. Nothing here forms an N x N matrix unless asked to."""
