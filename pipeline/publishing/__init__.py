"""Putting limits in force for the reservation system."""
