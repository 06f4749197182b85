SELECT c.flight, c.departure_date, c.cabin, c.revenue, c.revenue_last_year, c.passengers, c.load, c.denied,
    c.lost_to_empty_seats, c.lost_to_early_sales, c.passengers_last_year, c.no_shows, c.capacity,
    c.run_id, r.as_of_date
FROM flown_cabins c
JOIN runs r ON r.id = c.run_id
