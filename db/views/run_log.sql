SELECT id AS run_id, as_of_date, run_kind, started_at, finished_at, outcome,
    flight_count, departure_count, limit_count, version, settings
FROM runs
