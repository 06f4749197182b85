-- The selling rule is asked for one departure at a time, so a look-up reads nothing else.
SELECT p.flight, p.departure_date, o.cabin, o.origin, o.destination, o.fare_class,
    CAST({each_available} AS INTEGER) AS seats_available,
    CAST({each_held} AS INTEGER) AS seats_sold,
    CAST({each_authorized} AS INTEGER) AS "authorization",
    l.fare, s.run_id, s.as_of_date,
    CAST({each_authorized} AS INTEGER) AS authorized_seats,
    {controlled_by}
FROM {today}
CROSS JOIN publications p
{join} solutions s ON s.id = p.solution_id
{control_mark}
CROSS JOIN {for_each_row_of}
{selling_rule}
{end_of_rows}
{join} odfs o ON o.id = {each_odf_id}
{join} solution_limits l ON l.solution_id = p.solution_id AND l.odf_id = o.id
