SELECT booking_id, flight, departure_date, next_flight, cause, message FROM chaining_faults
