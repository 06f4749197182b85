CASE WHEN k.flight IS NULL THEN 'seatline' ELSE 'airline' END AS controlled_by
