-- Each leg's list of prices becomes a row for each seat.
SELECT p.flight, p.departure_date, g.cabin, g.leg, g.origin, g.destination,
    {seat_number} AS seats_left, CASE WHEN k.flight IS NULL THEN {seat_price} ELSE 0.0 END AS bid_price,
    s.run_id, s.as_of_date, {controlled_by}
FROM publications p
JOIN solutions s ON s.id = p.solution_id
{control_mark}
JOIN solution_legs g ON g.solution_id = s.id
JOIN leg_bid_prices b ON b.solution_id = s.id AND b.cabin = g.cabin AND b.leg = g.leg
CROSS JOIN {each_seat}
