-- What departure p leaves for the passengers of segment seg: the seats left on each of its legs, and those that
-- the orders allow in each class. The limits of local classes do not bind a journey: its legs' prices do.
{seats_counted}
SELECT cabin, fare_class, CAST(NULL AS INTEGER) AS leg,
    min({least}(CASE WHEN k.flight IS NULL THEN coalesce(by_cap, {unbounded}) ELSE {unbounded} END, {by_orders}))
        OVER (PARTITION BY cabin ORDER BY fare DESC, fare_class {bytewise} ROWS UNBOUNDED PRECEDING) AS seats
FROM nests n WHERE origin = seg.origin AND destination = seg.destination
UNION ALL
SELECT cabin, NULL, leg, ceiling - counted FROM legs WHERE origin = seg.origin AND destination = seg.destination
