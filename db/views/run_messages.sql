SELECT n.run_id, r.as_of_date, n.severity, n.flight, n.message
FROM run_notes n
JOIN runs r ON r.id = n.run_id
