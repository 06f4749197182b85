"""Booking curves: the seats asked for per day, by lead time and ODF, on an ordinary departure."""

import numpy as np

from forecasting.evidence import Evidence, bin_starts, interval_of
from forecasting.groups import Grouping, Groups
from forecasting.shrinkage import Component, Smoother, credibility, fading


class Curves:
    """rate = class curve × OD level × OD's bend × ODF level × ODF's bend × a factor for the single day.

    Curves are smooth over bins of lead time and over neighbouring classes, which is how a class that was
    always closed, or always closed late, gets its neighbours' level and shape.
    """

    def __init__(self, evidence: Evidence, groups: Groups, party: np.ndarray) -> None:
        self._groups, self._party = groups, party
        self._starts = bin_starts(evidence.horizon)
        self._bin = interval_of(self._starts, evidence.horizon)
        bins, classes = len(self._starts), groups.fare_class.count
        self._shape = np.ones((bins, 1))
        self._factors = {name: np.ones((1, 1)) for name in ("class", "od", "od_bend", "odf", "odf_bend")}

        along, alike, each = fading(np.arange(bins), 12), np.ones((bins, bins)), np.eye(bins)
        neighbours = fading(np.arange(classes) + 10 * groups.cabin_of_class, 30)
        self._by_class = Smoother(
            [
                Component(along, np.ones((classes, classes)), 1.0),
                Component(alike, neighbours, 4.0),
                Component(along, neighbours, 4.0),
                Component(along, np.eye(classes), 0.1),
                Component(each, np.eye(classes), 0.02),
            ],
            np.zeros((1, bins, classes)),
        )
        bends = [Component(along, np.ones((1, 1)), 0.02)]
        self._by_od = Smoother(bends, np.zeros((groups.od.count, bins, 1)))
        self._by_odf = Smoother(bends, np.zeros((groups.odf.count, bins, 1)))
        self._is_started = False

    def fit(self, daily_sold: np.ndarray, days_open: np.ndarray) -> np.ndarray:
        """The rate [T, J], from sales and open days [T, J], the days weighted by every other multiplier."""
        groups, daily_sold, days_open = self._groups, daily_sold / self._party, days_open / self._party
        sold, exposure = self._binned(daily_sold), self._binned(days_open)
        if not self._is_started:
            self._shape = _flight_curve(sold.sum(axis=1), exposure.sum(axis=1))[:, None]

        def without(*names: str) -> np.ndarray:
            rate = np.broadcast_to(self._shape, sold.shape)
            for name, factor in self._factors.items():
                rate = rate if name in names else rate * factor
            return rate

        classes = groups.fare_class
        totals = classes.total(sold)[None], classes.total(exposure * without("class"))[None]
        for _ in range(2 if self._is_started else 6):
            self._by_class.step(*totals)
        self._factors["class"] = np.exp(self._by_class.signal[0])[:, classes.of]

        def fit_level(name: str, grouping: Grouping, guess: float) -> None:
            expected = (exposure * without(name, f"{name}_bend")).sum(axis=0)
            level = credibility(
                grouping.total(sold.sum(axis=0)), grouping.total(expected), guess, robust=True
            )
            self._factors[name] = level[None, grouping.of]

        def fit_bend(name: str, grouping: Grouping, smoother: Smoother) -> None:
            expected = grouping.total(exposure * without(name))
            smoother.step(grouping.total(sold).T[..., None], expected.T[..., None])
            self._factors[name] = np.exp(smoother.signal[grouping.of, :, 0].T)

        fit_level("od", groups.od, 0.5)
        fit_level("odf", groups.odf, 0.1)
        fit_bend("od_bend", groups.od, self._by_od)
        fit_bend("odf_bend", groups.odf, self._by_odf)
        self._is_started = True

        rate = without()[self._bin]
        for grouping in (groups.flight, classes):
            day = credibility(grouping.total(daily_sold), grouping.total(rate * days_open), 0.01)
            rate = rate * day[:, grouping.of]
        return rate

    def _binned(self, daily: np.ndarray) -> np.ndarray:
        return np.add.reduceat(daily, self._starts, axis=0)


def _flight_curve(sold: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """A first rate per bin, over all ODFs. A bin that was never open takes its neighbours'."""
    seen = np.flatnonzero(exposure > 0)
    average = sold.sum() / exposure.sum()
    log_rate = np.log((sold[seen] + 0.5) / (exposure[seen] + 0.5 / average))
    return np.exp(np.interp(np.arange(len(sold)), seen, log_rate))
