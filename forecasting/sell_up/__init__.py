"""Families: classes that differ only in price, so that a customer takes the cheapest that is open.

`offers` finds the price of each past day, `sensitivity` fits a `curve` to what sold at it, and `model` joins
that to a forecast of each family's volume. `price_points` notices families that nobody declared.
"""
