"""What a person can do. Each action takes and returns plain data, takes its own lock, and exports."""
