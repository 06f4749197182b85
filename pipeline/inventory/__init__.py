"""A flight's stored inputs as arrays: its seats, its bookings, and the health of the booking feed."""
