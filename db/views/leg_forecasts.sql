SELECT s.flight, s.departure_date, g.cabin, g.leg, g.origin, g.destination,
    g.mean, g.variance, g.low_80, g.high_80, s.run_id, s.as_of_date, s.run_kind
FROM solutions s
JOIN solution_legs g ON g.solution_id = s.id
WHERE g.mean IS NOT NULL AND {is_in_history}
