"""Journeys across flights: what they are made from, and what is stored of them."""
