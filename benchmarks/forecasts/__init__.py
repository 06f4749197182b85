"""How far off the forecasts are, beside their rivals."""
