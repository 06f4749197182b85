"""Synthetic and stored airlines that several benchmarks share."""
