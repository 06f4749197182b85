SELECT e.id AS event_id, e.flight, e.action, e.causes, e.message, e.author, e.created_at, e.run_id, r.as_of_date
FROM publication_events e
JOIN runs r ON r.id = e.run_id
