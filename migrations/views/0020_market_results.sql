SELECT flight, departure_date, cabin, origin, destination, revenue, revenue_last_year, passengers,
    lost_to_empty_seats, lost_to_early_sales
FROM flown_ods
