(
    -- The airline's date when seatline last loaded a file or started a run.
    SELECT max(day) AS today FROM (
        SELECT (SELECT ingested_on FROM input_files ORDER BY id DESC LIMIT 1) AS day
        UNION ALL SELECT (SELECT started_on FROM runs ORDER BY id DESC LIMIT 1)) days
) t
