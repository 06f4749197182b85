-- What the orders in force leave of nest n.
coalesce((
    SELECT min(CASE a.action
        WHEN 'stop_sale' THEN -held_in_nest
        WHEN 'cap_total' THEN {greatest}(CAST(a.value AS INTEGER), {least}(reviewed_in_nest, counted_in_nest))
            - counted_in_nest
        -- A cap counts the seats sold since the last review, and a closure is a cap of 0.
        ELSE CAST(coalesce(a.value, 0) AS INTEGER) - {greatest}(counted_in_nest - reviewed_in_nest, 0) END)
    FROM orders_in_force f {join} analyst_overrides a ON a.id = f.override_id
    WHERE f.flight = p.flight AND f.departure_date = p.departure_date
        AND (a.action = 'stop_sale' OR k.flight IS NULL AND a.action IN ('cap_total', 'cap', 'close'))
        AND coalesce(a.cabin, n.cabin) = n.cabin AND coalesce(a.fare_class, n.fare_class) = n.fare_class
        AND coalesce(a.origin, n.origin) = n.origin
        AND coalesce(a.destination, n.destination) = n.destination), {unbounded})
