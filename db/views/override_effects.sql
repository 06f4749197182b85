SELECT s.flight, s.departure_date, o.cabin, o.origin, o.destination, o.fare_class,
    e.override_id, a.action, a.value, a.reason, l.booking_limit, e.limit_without,
    l.mean, e.mean_without, e.conflict, s.run_id, s.as_of_date, s.run_kind
FROM solutions s
JOIN solution_overrides e ON e.solution_id = s.id
JOIN solution_limits l ON l.solution_id = e.solution_id AND l.odf_id = e.odf_id
JOIN odfs o ON o.id = e.odf_id
JOIN analyst_overrides a ON a.id = e.override_id
WHERE {is_in_history}
