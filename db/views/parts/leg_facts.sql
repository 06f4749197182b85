-- Beside leg g of a solution: today's schedule (d), and what the orders in force leave of it (e).
-- The leg may have been renumbered, so it is found by its ends. Of two, the nearer in number counts.
LEFT JOIN schedule d ON d.flight = p.flight AND d.departure_date = p.departure_date AND d.cabin = g.cabin
    AND d.leg = (
        SELECT min(1000 * abs(x.leg - g.leg) + x.leg) % 1000 FROM schedule x
        WHERE x.flight = p.flight AND x.departure_date = p.departure_date AND x.cabin = g.cabin
            AND x.origin = g.origin AND x.destination = g.destination)
LEFT JOIN restated_legs e ON e.flight = p.flight AND e.departure_date = p.departure_date
    AND e.cabin = g.cabin AND e.leg = g.leg
