SELECT it.name AS itinerary, head.departure_date, seg.segment, seg.flight,
    {segment_date} AS flight_departure_date, seg.origin, seg.destination,
    it.origin AS journey_origin, it.destination AS journey_destination, solved.run_id, solved.as_of_date
FROM {journeys}
{join} itinerary_segments seg ON seg.itinerary_id = it.id
WHERE EXISTS (SELECT 1 FROM offered_fares priced WHERE {is_fare_of_day}) AND {can_connect}
