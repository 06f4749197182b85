"""Analysts' overrides.

`actions` declares what one can order. `form`, `floors` and `orders` check and store them, `applying` turns
them into θ and bounds for a solve, and `enforcing` binds published departures to them.
"""
