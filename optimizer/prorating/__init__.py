"""The compiled loops behind `bid_prices`: a dynamic programme for each leg, at prorated fares."""
