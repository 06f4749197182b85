SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination,
    g.seats_booked - coalesce(g.connecting_booked, 0) AS local_booked,
    coalesce(g.connecting_booked, 0) AS connecting_booked,
    g.mean - coalesce(g.connecting_mean, 0.0) AS local_to_come,
    coalesce(g.connecting_mean, 0.0) AS connecting_to_come, s.run_id, s.as_of_date
FROM publications p
JOIN solutions s ON s.id = p.solution_id
JOIN solution_legs g ON g.solution_id = s.id
