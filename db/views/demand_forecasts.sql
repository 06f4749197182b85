SELECT s.flight, s.departure_date, o.cabin, o.origin, o.destination, o.fare_class,
    CASE WHEN l.variance > l.mean THEN 'negative_binomial' ELSE 'poisson' END AS distribution,
    l.mean, l.variance, l.method, s.days_to_departure, s.run_id, s.as_of_date, s.run_kind,
    COALESCE(l.adjusted_fare, l.fare) AS adjusted_fare
FROM solutions s
JOIN solution_limits l ON l.solution_id = s.id
JOIN odfs o ON o.id = l.odf_id
WHERE {is_in_history}
