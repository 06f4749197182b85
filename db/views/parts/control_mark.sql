-- Row k exists while a trial leaves the published departure p to the airline's present method.
LEFT JOIN control_departures k ON k.flight = p.flight AND k.departure_date = p.departure_date
    AND k.handed_back_date IS NULL
