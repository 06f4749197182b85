priced.itinerary_id = it.id AND priced.run_id = offer.run_id
    AND head.departure_date BETWEEN priced.first_date AND priced.last_date
