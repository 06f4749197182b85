"""Wording and laying out what several commands print."""
