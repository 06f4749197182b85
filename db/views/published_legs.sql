SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination,
    {least}(g.capacity, coalesce(d.capacity, 0)) AS capacity,
    {ceiling} AS authorized_capacity,
    coalesce(e.seats_booked, g.seats_booked) AS seats_booked,
    coalesce(g.expected_show_rate, 1.0) AS expected_show_rate,
    coalesce(g.expected_denied, 0.0) AS expected_denied, s.run_id, s.as_of_date,
    {controlled_by}
FROM publications p
JOIN solutions s ON s.id = p.solution_id
{control_mark}
JOIN solution_legs g ON g.solution_id = s.id
{leg_facts}
