"""The commands that look at limits, forecasts and results, and change no limit."""
