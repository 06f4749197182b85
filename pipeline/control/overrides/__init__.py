"""Analysts' overrides.

`orders` checks and stores them, `applying` turns them into θ and bounds for a solve, and `enforcing` binds
published departures to them.
"""
