"""Reading and writing what runs and analysts produce: solutions, publications and overrides."""
