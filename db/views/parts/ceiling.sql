-- The most bookings that leg g may hold now. A smaller aircraft is not overbooked until a run has judged it.
{least}(
    coalesce(g.authorized_capacity, g.capacity),
    coalesce(e.ordered_capacity, {unbounded}),
    CASE WHEN d.capacity >= g.capacity THEN {unbounded} ELSE coalesce(d.capacity, 0) END)
