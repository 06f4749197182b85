SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination,
    {least}(g.capacity, coalesce(d.capacity, 0)) AS capacity,
    {least}(
    coalesce(g.authorized_capacity, g.capacity),
    coalesce(e.ordered_capacity, 1000000000),
    CASE WHEN d.capacity >= g.capacity THEN 1000000000 ELSE coalesce(d.capacity, 0) END) AS authorized_capacity,
    coalesce(e.seats_booked, g.seats_booked) AS seats_booked,
    coalesce(g.expected_show_rate, 1.0) AS expected_show_rate,
    coalesce(g.expected_denied, 0.0) AS expected_denied, s.run_id, s.as_of_date,
    CASE WHEN k.flight IS NULL THEN 'seatline' ELSE 'airline' END AS controlled_by
FROM publications p
JOIN solutions s ON s.id = p.solution_id
LEFT JOIN control_departures k ON k.flight = p.flight AND k.departure_date = p.departure_date
    AND k.handed_back_date IS NULL
JOIN solution_legs g ON g.solution_id = s.id
LEFT JOIN schedule d ON d.flight = p.flight AND d.departure_date = p.departure_date AND d.cabin = g.cabin
    AND d.leg = (
        SELECT min(1000 * abs(x.leg - g.leg) + x.leg) % 1000 FROM schedule x
        WHERE x.flight = p.flight AND x.departure_date = p.departure_date AND x.cabin = g.cabin
            AND x.origin = g.origin AND x.destination = g.destination)
LEFT JOIN restated_legs e ON e.flight = p.flight AND e.departure_date = p.departure_date
    AND e.cabin = g.cabin AND e.leg = g.leg
