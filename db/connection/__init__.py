"""Reaching a database: engines, locks, poolers, faults, bulk reads and writes, and the schema's version."""
