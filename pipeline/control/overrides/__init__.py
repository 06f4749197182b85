"""Analysts' overrides: `orders` checks and stores them, and `applying` turns them into θ and bounds."""
