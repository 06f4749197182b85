SELECT s.flight, s.departure_date, g.cabin, g.leg, g.origin, g.destination,
    g.capacity, g.seats_booked, g.seats_left, g.leg_price, s.run_id, s.as_of_date, s.run_kind
FROM solutions s
JOIN solution_legs g ON g.solution_id = s.id
WHERE {is_in_history}
