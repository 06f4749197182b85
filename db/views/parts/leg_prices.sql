LEFT JOIN leg_bid_prices b ON b.solution_id = w.solution_id AND b.cabin = w.cabin AND b.leg = w.leg
