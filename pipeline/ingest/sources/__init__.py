"""Bookings from the airline's own database, of which seatline keeps a mirror."""
