{day}head.departure_date{plus}seg.day_shift{days}
