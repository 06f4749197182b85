"""What came of the limits: flown results, the gains of overrides, and trials."""
