SELECT c.flight, c.cabin, c.origin, c.destination, c.family, c.days_to_departure, c.fare,
    c.share, c.low_80, c.high_80, c.method, c.run_id, r.as_of_date, c.lowest_price_seen, c.highest_price_seen
FROM run_curves c
JOIN runs r ON r.id = c.run_id
