"""The views of what each run forecast and solved."""

from db.views.declaring import CABIN, DAYS_OUT, FLIGHT, LEG, OD, ODF, RUN, RUN_KIND, view
from db.views.in_force import LIMITS

limit_history = view(
    "limit_history",
    "The limits of every as-of date and kind of run. Running a date again replaces its rows. Held limits and "
    "those of syncs are left out.",
    **ODF,
    **LIMITS,
    **RUN,
    **RUN_KIND,
)
demand_forecasts = view(
    "demand_forecasts",
    "The forecast θ behind each row of `limit_history`, exactly as the optimiser was given it, after any "
    "override's factor.",
    **ODF,
    distribution="`negative_binomial`, or `poisson` where the variance equals the mean.",
    mean="The seats still to be asked for, were the class always open, less those that will be cancelled. In "
    "a family, it is the demand gained by opening the class.",
    variance="The variance of those seats.",
    method="What the forecast rests on, such as `own_history`.",
    **DAYS_OUT,
    **RUN,
    **RUN_KIND,
    adjusted_fare="What a sale adds on the as-of date, once those who would have paid more are counted. "
    "Outside a family it is the fare.",
)
leg_history = view(
    "leg_history",
    "The seats that each solve started from, with one row for each leg, cabin, as-of date and kind of run.",
    **LEG,
    capacity="The leg's seats, as the run knew them.",
    seats_booked="The seats held, as the run knew them.",
    seats_left="Their difference, or 0 on an overbooked leg.",
    leg_price="The expected revenue of the leg's marginal seat. It is near 0 where seats are not scarce.",
    **RUN,
    **RUN_KIND,
)
leg_forecasts = view(
    "leg_forecasts",
    "The seats still to be asked for on each leg. It has the rows of `leg_history`, except those stored "
    "before schema 0007.",
    **LEG,
    mean="The sum of the means of the leg's ODFs.",
    variance="More than the sum of their variances, because a busy day lifts them all together.",
    low_80="The lower end of the total's 80% interval.",
    high_80="The upper end.",
    **RUN,
    **RUN_KIND,
)
sell_up_curves = view(
    "sell_up_curves",
    "Willingness to pay as each run fitted it, before any override, with one row for each family, number of "
    "days out and fare.",
    **FLIGHT,
    **CABIN,
    **OD,
    family="The family's name. The one that the setting `sell_up` makes is named `*`.",
    days_to_departure="The days before departure at which the share holds.",
    fare="A fare of the family.",
    share="Of those who would buy at the family's usual lowest fare, the share who would pay this one.",
    low_80="The lower end of the share's 80% interval.",
    high_80="The upper end.",
    method="Where the curve comes from, such as `sell_up_other_flights`.",
    **RUN,
    lowest_price_seen="The lowest price that the curve rests on. It is empty if nothing was sold, or for a "
    "run before schema 0019.",
    highest_price_seen="The highest such price. Outside that range, the curve is a guess.",
)
