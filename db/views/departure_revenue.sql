SELECT p.flight, p.departure_date, c.cabin, c.booked_revenue, c.expected_revenue,
    c.booked_revenue_last_year, c.expected_load, c.passengers, c.passengers_last_year,
    c.booked_load, c.booked_load_last_year, c.pickup, c.pickup_last_year, s.run_id, s.as_of_date
FROM publications p
JOIN solutions s ON s.id = p.solution_id
JOIN cabin_revenues c ON c.solution_id = p.solution_id
