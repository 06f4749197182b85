"""Time, memory and disk. Run these on a quiet machine."""
