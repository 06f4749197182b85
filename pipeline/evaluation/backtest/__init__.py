"""Past departures replayed under each policy: `requests` and `selling` feed `replay`; `comparison` judges."""
