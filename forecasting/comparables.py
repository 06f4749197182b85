"""Step 2: plain forecasts, each the index of some comparable departures, as they stood on any past day.

Days count from the as-of date. An *origin* is the day on which a forecast is made. Arrays by class are
[..., B, C], in parties weighted by the legs that they fly, so that their sum is what fills the aircraft.
"""

import numpy as np

from forecasting.baseline import Baseline
from forecasting.credibility import Windows, credible, nested_index, noise_of
from forecasting.groups import Groups
from forecasting.history import YEAR_DAYS

LEVELS = ("latest", "recent", "quarter", "long_run", "last_year", "last_year_grown")
WEEKDAYS = ("quarter", "last_year")
LEVELS_WITHOUT_A_YEAR, WEEKDAYS_WITHOUT_A_YEAR = 4, 1  # the first ones need no earlier year

_LATEST_DAYS = 14
LAST_DAYS = 8  # departures that leave this soon count among the latest, in the bands that they have passed
_RECENT_DAYS = 28
_QUARTER_DAYS = 84
_SEASON_DAYS = 17  # on each side of the same day last year: five weeks
# A change is a step in demand from 6 times the median change, which is 4 standard deviations.
_STEP_TIMES, _LEAST_USUAL_CHANGE = 6, 0.02
_STEP_FADES_DAYS = 120  # four weeks of evidence for a step count half for a departure four months later
_WEEKS_TO_KNOW = 13  # with fewer, the median change would be that of the step itself
# The relative variance of a season from one year to the next until that is seen, and its weight in weeks.
_YEAR_CHANGE, _YEAR_CHANGE_WEEKS = 0.25**2, 0.5
_FULL_FORTNIGHT = 100.0  # parties. With fewer, a fortnight's change on the year is mostly chance
_WEEKDAY_APART = 100_000  # days: lays each weekday's departures on a stretch of its own


class Comparables:
    def __init__(
        self, base: Baseline, groups: Groups, days: np.ndarray, cuts: np.ndarray, legs_flown: np.ndarray
    ) -> None:
        self._groups, self._days, classes = groups, days, groups.fare_class
        self._whole = np.add.reduceat(base.rate, cuts[:-1]) * legs_flown  # [B, J] seat-legs, were all open
        self.whole = classes.total(self._whole)
        size = self._whole.sum(axis=0)
        self.unit = classes.total(size * legs_flown * base.party) / classes.total(size)  # [C] seat-legs
        weight = legs_flown * base.party / self.unit[classes.of]
        self.sold, self.expected = (classes.total(cube * weight) for cube in (base.sold, base.expected))

        # Busy departures close sooner. Unless their open time counts for more, an index leans to quiet ones.
        usual = np.tensordot(base.calendar, self._whole, axes=2)
        weeks = Windows(days, base.shock * usual, usual).over(days - _SEASON_DAYS, days + _SEASON_DAYS + 1)
        busy = base.shock * weeks[1] / weeks[0]
        self._origins = np.arange(0, min(days[0], 0) - 14, -7)  # weekly, latest first
        self._tabulate_levels(self.expected * busy[:, None, None], cuts)
        noise = noise_of(days, self.sold, classes.total(base.expected * base.local * weight))
        self._tabulate_weekdays(noise)
        self._tabulate_mixes(Windows(days, base.sold.sum(axis=1), base.expected.sum(axis=1) * busy[:, None]))

    def levels(self, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """[LEVELS, n, B, C] for some departures. The slow ones follow a step in demand, less so far ahead."""
        at, has_year = self._at(origins), self.has_year[rows, None, None]
        step = self._step[at] / (1 + ((self._days[rows] - origins)[:, None, None] / _STEP_FADES_DAYS) ** 2)
        latest, recent, quarter, long_run = self._by_origin[:, at]
        years = np.array([self._last_year[rows], self._last_year[rows]])
        years *= self._on_last_year[at] ** (step * has_year)
        years[1] *= self._growth[at] ** ((1 - step) * has_year)
        slow = quarter * self._on_quarter[at] ** step, long_run * self._on_long_run[at] ** step
        return np.array([latest, recent, *slow, *years])

    def weekdays(self, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """[WEEKDAYS, n, B, C] How a weekday's share of its week differs from the baseline's."""
        recent = self._recent_weekday[self._at(origins), self._days[rows] % 7]
        return np.array([recent, self._last_year_weekday[rows]])

    def by_odf(
        self, index: np.ndarray, rows: np.ndarray, origins: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """[n, B, J] from an index by class, split between ODs as in the windows that `weights` favour."""
        recent, long_run, last_year = np.add.reduceat(np.atleast_2d(weights), [0, 3, 4], axis=1).T[..., None]
        at, classes = self._at(origins), self._groups.fare_class
        mix = recent * self._mixes[0][at] + long_run * self._mixes[1][at] + last_year * self._mixes[2][rows]
        scale = index * self.whole / classes.total(mix[:, None] * self._whole)
        return mix[:, None] * scale[..., classes.of]

    def _at(self, origins: np.ndarray) -> np.ndarray:
        """The last tabulated origin on or before each."""
        return np.minimum(-(origins // 7), len(self._origins) - 1)

    def _earlier_years(self, windows: Windows, reach: int, days: np.ndarray) -> np.ndarray:
        """Sums around each departure's day one and two years before, as far as they have flown."""
        flown = days - self._days
        one, two = (
            windows.over(days - n * YEAR_DAYS - reach, np.minimum(days - n * YEAR_DAYS + reach + 1, flown))
            for n in (1, 2)
        )
        return one + two / 2

    def _season(self, windows: Windows) -> np.ndarray:
        """Where history lacks an earlier year, the weeks around stand in, so that it can be judged."""
        days, reach = self._days, _SEASON_DAYS
        sums = windows.over(days - reach, days) + windows.over(days + 1, days + reach + 1)
        sums[:, self.has_year] = self._earlier_years(windows, reach, days)[:, self.has_year]
        return sums

    def _tabulate_levels(self, expected: np.ndarray, cuts: np.ndarray) -> None:
        now, days, windows = self._origins, self._days, Windows(self._days, self.sold, expected)
        sums = [windows.over(now - span, now) for span in (_RECENT_DAYS, _QUARTER_DAYS, YEAR_DAYS)]
        ends = now[:, None] + np.minimum(cuts[:-1], LAST_DAYS)
        latest = np.einsum("snbbc->snbc", windows.over(ends - _LATEST_DAYS, ends))
        self._by_origin = np.array([nested_index(*each) for each in (latest, *sums)])

        # On whole departures, so that booking earlier than last year is not taken for growth.
        def change(span: int, earlier: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The index of the last days' departures over that of earlier ones, and where both were seen."""
            last = windows.over(now - span, now)
            (sold, due), before = (x.sum((2, 3), keepdims=True) for x in (last, earlier))
            is_seen = (before[1] >= due / 2) & (due > 0)
            return nested_index(sold * is_seen, due * is_seen * nested_index(*before)), is_seen

        year_ago = now - YEAR_DAYS
        self._growth = change(_QUARTER_DAYS, windows.over(year_ago - _QUARTER_DAYS, year_ago))[0]
        on_last_year = change(_RECENT_DAYS, windows.over(year_ago - _RECENT_DAYS, year_ago))
        on_long_run = change(_RECENT_DAYS, sums[2])
        year_step, is_known = _step_share(*on_last_year)
        self._step = np.where(is_known, year_step, _step_share(*on_long_run)[0])
        self._on_quarter = change(_RECENT_DAYS, sums[1])[0]
        self._on_last_year, self._on_long_run = on_last_year[0], on_long_run[0]

        self.has_year = self._earlier_years(windows, 3, days)[1].any(axis=(1, 2))
        self._last_year = nested_index(*self._season(windows))

        # Bookings on hand show how alike two years are, long before the second has flown. They cannot show
        # that for the last days of sale, so those have a figure of their own.
        sold, due = windows.over(days - _LATEST_DAYS + 1, days + 1)
        bands = np.column_stack([cuts[:-1] < LAST_DAYS, cuts[:-1] >= 0])
        sold, due = (each[self.has_year].sum(axis=2) @ bands for each in (sold, due * self._last_year))
        weeks = (due / (due + _FULL_FORTNIGHT)) ** 2 / 7
        seen = np.maximum((weeks * ((sold - due) ** 2 - sold) / (due + 1) ** 2).sum(axis=0), 0)
        change = (seen + _YEAR_CHANGE * _YEAR_CHANGE_WEEKS) / (weeks.sum(axis=0) + _YEAR_CHANGE_WEEKS)
        self.year_change = np.minimum(change, _YEAR_CHANGE)  # a larger one may only be earlier booking

    def _tabulate_weekdays(self, noise: list[np.ndarray]) -> None:
        days, now, apart = self._days, self._origins[:, None], _WEEKDAY_APART
        weeks, own = (Windows(each, self.sold, self.expected) for each in (days, days + days % 7 * apart))
        end, reach, own_days = now + np.arange(7) * apart, _RECENT_DAYS, days + days % 7 * apart
        quarter = own.over(end - _QUARTER_DAYS, end), weeks.over(now - _QUARTER_DAYS, now)
        year = self._earlier_years(own, reach, own_days), self._earlier_years(weeks, reach, days)
        self._recent_weekday, self._last_year_weekday = _share(*quarter, noise), _share(*year, noise)

    def _tabulate_mixes(self, windows: Windows) -> None:
        now, classes, ods, self._mixes = self._origins, self._groups.fare_class, self._groups.od, []
        for sold, due in (
            windows.over(now - _RECENT_DAYS, now),
            windows.over(now - YEAR_DAYS, now),
            self._season(windows),
        ):
            due = due * ((classes.total(sold) + 1e-9) / (classes.total(due) + 1e-9))[:, classes.of]
            by_od = credible(ods.total(sold), ods.total(due))[:, ods.of]
            self._mixes.append(by_od * credible(sold, due * by_od))


def _share(own: np.ndarray, weeks: np.ndarray, noise: list[np.ndarray]) -> np.ndarray:
    """The index of one weekday, given that of the whole weeks around it."""
    return nested_index(own[0], own[1] * (weeks[0] + 1e-9) / (weeks[1] + 1e-9), noise)


def _step_share(change: np.ndarray, is_seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From 0 to 1, how surely a change [origins, 1, 1] is a step in demand: far beyond its usual size.

    Also whether that usual size is known.
    """
    size = np.sort(np.where(is_seen, abs(np.log(change)), np.inf), axis=0)
    count = is_seen.sum(axis=0, keepdims=True)
    usual = np.maximum(np.take_along_axis(size, count // 2 % len(size), axis=0), _LEAST_USUAL_CHANGE)
    is_known = is_seen & (count >= _WEEKS_TO_KNOW)
    share = 1 - (_STEP_TIMES * usual / (abs(np.log(change)) + 1e-9)) ** 4
    return np.where(is_known, np.maximum(share, 0), 0), is_known
