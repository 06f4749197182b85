"""From a flight's inventory to θ, the demand still to come."""
