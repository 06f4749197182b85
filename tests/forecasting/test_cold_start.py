"""New flights borrow from the same ODs elsewhere, then from the fleet."""

import numpy as np
import pytest

from forecasting import Method, borrow_demand, is_new
from tests.forecasting.markets import AS_OF, MANY, ODS, days_on, market

ELSEWHERE = [("XXX", "YYY"), ("YYY", "ZZZ"), ("XXX", "ZZZ")]


def unsold(**shape):
    flight = market(past=0, **shape)
    return flight.keeping(flight.departs < AS_OF)


def borrowed(flight, *donors):
    return borrow_demand(flight.history, AS_OF, [donor.history for donor in donors])


def test_a_flight_is_new_for_eight_weeks():
    assert [is_new(market(past=past).history, AS_OF) for past in (0, 55, 56)] == [True, True, False]


def test_no_history_gives_no_model():
    assert unsold().fit() is None
    assert borrowed(unsold()) is None
    assert borrowed(unsold(), unsold(), market(past=0)) is None


def test_a_renumbered_flight_takes_over_levels_and_weekdays():
    def week(dates):
        return np.where(days_on(dates) % 7 == 4, 1.6, 0.9)

    flight = unsold(level=week)
    model = borrowed(flight, market(ahead=0, level=week), market(np.multiply(MANY, 3), ods=ELSEWHERE))
    assert (model.method == Method.SAME_OD).all()
    assert flight.ratio(model, axis=0) == pytest.approx(1, abs=0.12)
    assert flight.ratio(model, axis=1) == pytest.approx(1, abs=0.12)


def test_an_od_that_nobody_flies_takes_the_fleets_classes_and_more_doubt():
    flight = unsold(ods=[ODS[0], *ELSEWHERE[:2]])
    model = borrowed(flight, market())
    assert model.method.tolist() == [Method.SAME_OD] * 3 + [Method.FLEET] * 6
    assert flight.whole(model).mean(axis=0)[:6] == pytest.approx([*MANY[0], *np.mean(MANY, axis=0)], rel=0.1)
    mean, variance = flight.theta(model)
    doubt = (variance - mean) / mean**2
    assert doubt[-1, 3:].min() > doubt[-1, :3].max()


def test_a_class_the_donor_lacks_takes_the_nearest_fare():
    flight = unsold(means=[[1, 1, 1]])
    assert flight.whole(borrowed(flight, market([[5, 20]]))).mean(axis=0) == pytest.approx(
        [5, 20, 20], rel=0.1
    )


@pytest.mark.parametrize("times", [0.4, 2])
@pytest.mark.parametrize(("past", "ods"), [(0, ODS), (21, ODS), (7, ELSEWHERE)])
def test_its_own_bookings_correct_the_borrowed_level(past, ods, times):
    flight = market(np.multiply(MANY, times), past=past, ods=ods, seed=1)
    assert flight.ratio(borrowed(flight, market())) == pytest.approx(1, abs=0.13)


def test_a_schedule_loaded_long_before_sales_open_is_not_low_demand():
    flight = market(past=0, seed=1)
    flight = flight.keeping(flight.history.bookings.booking_date >= AS_OF - 5)
    assert flight.ratio(borrowed(flight, market())) == pytest.approx(1, abs=0.13)


def test_two_weeks_of_its_own_beat_unrelated_flights():
    assert borrowed(market(past=14), market(ods=ELSEWHERE)) is None
