"""How good forecasts and limits were: backfill, accuracy and the backtest."""
