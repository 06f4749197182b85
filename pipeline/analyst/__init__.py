"""What an analyst reads: alerts, projections, `explain` and the report."""
