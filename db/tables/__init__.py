"""Every table. A change here needs a migration; a test fails until the two agree."""

from db.tables import inputs, overrides, reads, results, revenues
from db.tables.base import metadata

__all__ = ["inputs", "metadata", "overrides", "reads", "results", "revenues"]
