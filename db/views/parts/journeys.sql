-- Each itinerary on each published departure of its first flight, as the run behind that departure offered it.
itineraries it
{join} publications head ON head.flight = it.flight
{join} solutions solved ON solved.id = head.solution_id
{join} offered_itineraries offer ON offer.itinerary_id = it.id
    AND offer.run_id = coalesce(solved.amends_run_id, solved.run_id)
