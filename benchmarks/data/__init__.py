"""The real data sets, converted from their public sources. Only `python -m benchmarks.data` downloads."""
