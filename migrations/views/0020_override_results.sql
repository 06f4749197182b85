SELECT v.override_id, v.departures, v.expected_gain, v.gain, v.gain_low, v.gain_high, v.verdict,
    a.author, a.action, v.run_id, r.as_of_date
FROM override_verdicts v
JOIN analyst_overrides a ON a.id = v.override_id
JOIN runs r ON r.id = v.run_id
