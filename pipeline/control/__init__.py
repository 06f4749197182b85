"""From θ and the seats left to booking limits: the policies, and analysts' overrides."""
