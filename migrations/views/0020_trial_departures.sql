SELECT t.name AS trial, a.flight, a.departure_date, a.arm, a.block_date, a.is_dry_run
FROM trial_assignments a
JOIN trials t ON t.id = a.trial_id
