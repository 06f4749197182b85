SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination,
    {seat_number} AS seats_left, CASE WHEN k.flight IS NULL THEN {seat_price} ELSE 0.0 END AS bid_price,
    s.run_id, s.as_of_date, CASE WHEN k.flight IS NULL THEN 'seatline' ELSE 'airline' END AS controlled_by
FROM publications p
JOIN solutions s ON s.id = p.solution_id
LEFT JOIN control_departures k ON k.flight = p.flight AND k.departure_date = p.departure_date
    AND k.handed_back_date IS NULL
JOIN solution_legs g ON g.solution_id = s.id
JOIN leg_bid_prices b ON b.solution_id = s.id AND b.cabin = g.cabin AND b.leg = g.leg
CROSS JOIN {each_seat}
