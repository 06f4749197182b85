"""What the limits earn, beside simple rules and the best that could be earned."""
