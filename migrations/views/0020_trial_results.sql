SELECT t.name AS trial, o.departures, o.gain, o.gain_low, o.gain_high, o.is_provisional, o.is_dry_run,
    o.plain_gain, o.plain_gain_low, o.plain_gain_high, o.warnings,
    t.first_date, t.last_date, t.started_date, t.stopped_date, t.seed, t.detectable_gain, o.run_id, r.as_of_date
FROM trials t
JOIN trial_outcomes o ON o.trial_id = t.id
LEFT JOIN runs r ON r.id = o.run_id
