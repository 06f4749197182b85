"""Fitting one flight: each part of the model in turn, given the others, a fixed number of times."""

import numpy as np
from threadpoolctl import ThreadpoolController

from forecasting import spread
from forecasting.calendar_effects import regress_calendar, weekday_mix
from forecasting.curves import Curves
from forecasting.evidence import Evidence, gather_evidence
from forecasting.groups import Groups, group_odfs
from forecasting.hedge import hedged
from forecasting.history import History
from forecasting.model import DemandModel, Method
from forecasting.pace import fit_pace
from forecasting.reopening import Reopening, first_reopening, fit_reopening
from forecasting.trend import Trend

HISTORY_DAYS = 3 * 365
_SEASON_NEEDS_DAYS = 330
_STEPS_PER_SWEEP = (2, 1, 1)
_FEW_SALES = 20

# The matrices are small: more threads would be slower, and would make results depend on the machine.
one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


def recent(history: History, as_of: np.datetime64) -> History:
    """What is known at `as_of` of the departures that a fit uses."""
    dates = history.departure_dates
    is_recent = dates >= as_of - HISTORY_DAYS
    return (history if is_recent.all() else history.on(dates[is_recent])).known(as_of)


@one_thread
def fit_demand(history: History, as_of: np.datetime64) -> DemandModel | None:
    """Fit one flight's demand from what is dated before `as_of`. docs/forecasting.md gives the model.

    Returns:
        A model whose `to_come` gives θ, or None if no flown departure sold a seat on an open day.
    """
    as_of = as_of.astype("datetime64[D]")
    history = recent(history, as_of)
    if not len(history.bookings):
        return None
    groups = group_odfs(history.odfs)
    evidence = gather_evidence(history, groups, as_of)
    days = (history.departure_dates - as_of).astype(np.int64)
    selling_days = days[evidence.sold.any(axis=(1, 2)) & (days < 0)]
    if not len(selling_days):
        return None
    fit = _Fit(history, groups, evidence, days, has_season=-selling_days[0] >= _SEASON_NEEDS_DAYS)
    for sweep, steps in enumerate(_STEPS_PER_SWEEP, start=1):
        fit.sweep(steps, is_last=sweep == len(_STEPS_PER_SWEEP))
    return fit.model(as_of)


class _Fit:
    """Sales ~ rate × calendar × weekday mix × trends × pace, over open time. Counts are in parties."""

    def __init__(
        self, history: History, groups: Groups, evidence: Evidence, days: np.ndarray, *, has_season: bool
    ) -> None:
        self.history, self.groups, self.evidence, self.days = history, groups, evidence, days
        sales, ones = evidence.sales, np.ones(evidence.shape)
        plain_rate = evidence.sold_by_lead / np.maximum(evidence.days_open(ones), 1)
        party = spread.party_dispersion(evidence, groups, sales.capped, plain_rate[sales.lead, sales.odf])
        self.party = party.mean(axis=0)

        bands = evidence.shape[1]
        plan = [(groups.flight, bands, 7, 0.2)]
        if groups.fare_class.count > 1:
            plan.append((groups.fare_class, bands, 21, 0.1))
        if groups.od.count > 1:
            plan.append((groups.od, 1, 21, 0.1))
        if groups.odf.count > max(groups.od.count, groups.fare_class.count):
            plan.append((groups.odf, 1, 42, 0.05))
        self.trends = [Trend(days, *layer, has_season=has_season) for layer in plan]
        self.calendar = self.mix = np.ones((len(days), 1, 1))
        self.factor = ones

        self.curves = Curves(evidence, groups, self.party)
        self._fit_curves(first_reopening(evidence, groups, self.party), ones)
        self._fit_pace(levels=1)
        self._fit_rates()

    def sweep(self, steps: int, *, is_last: bool) -> None:
        self._fit_calendar()
        self._fit_pace(levels=1)
        self._fit_trends(steps, learn=not is_last)
        if is_last:
            self._fit_calendar()
        self._fit_pace(levels=3)
        self._fit_rates()

    def _fit_rates(self) -> None:
        weight = self.factor * self.pace.factor[:, None]
        self._fit_curves(fit_reopening(self.evidence, self.groups, self.party, self.rate, weight), weight)

    def _fit_curves(self, reopening: Reopening, weight: np.ndarray) -> None:
        self.rate = self.curves.fit(
            reopening.sold_by_lead, self.evidence.days_open(weight, reopening.span_weights)
        )
        self.ordinary = self.evidence.expected(self.rate / self.party, reopening.span_weights)
        self.sold = reopening.sold / self.party

    def _fit_pace(self, levels: int) -> None:
        self.pace = fit_pace(self.groups.coarse_to_fine[:levels], self.sold, self.ordinary * self.factor)

    def _fit_calendar(self) -> None:
        dates, events = self.history.departure_dates, self.history.events
        self.factor /= self.calendar * self.mix
        sold, expected = self.sold.sum(axis=1), (self.ordinary * self.factor).sum(axis=1)
        totals = sold.sum(axis=1), (expected * self.mix[:, 0]).sum(axis=1)
        shock = self.pace.shared_variance
        calendar = regress_calendar(dates, events, *totals, shock)
        own_level = calendar * (totals[0] + 1 / shock) / (totals[1] * calendar + 1 / shock)
        self.calendar = calendar[:, None, None]
        self.mix = weekday_mix(dates, self.groups, sold, expected * own_level[:, None])[:, None]
        self.factor *= self.calendar * self.mix

    def _fit_trends(self, steps: int, *, learn: bool) -> None:
        def fit(trend: Trend, ordinary: np.ndarray) -> None:
            self.factor /= trend.factor
            trend.fit(self.sold, ordinary * self.factor, steps, learn=learn)
            self.factor *= trend.factor

        flight, *others = self.trends
        # Busy departures close sooner, so their open time counts for more. What a whole week has in
        # common is left in the data, for the flight's trend to weigh against its noise.
        week, shared = flight.period_of, self.pace.shared
        within_week = shared / (np.bincount(week, shared) / np.bincount(week))[week]
        fit(flight, self.ordinary * within_week[:, None, None])
        shape = 1 / self.pace.shared_variance
        due = (self.ordinary * self.factor).sum(axis=(1, 2))
        ordinary = self.ordinary * ((self.sold.sum(axis=(1, 2)) + shape) / (due + shape))[:, None, None]
        for trend in others:
            fit(trend, ordinary)

    def model(self, as_of: np.datetime64) -> DemandModel:
        evidence, groups, sales = self.evidence, self.groups, self.evidence.sales
        self._fit_pace(levels=4)
        seats = spread.recurring_seats(evidence, groups)
        uplift = spread.group_uplift(evidence, groups, seats)
        uncertainties = [trend.uncertainty() for trend in self.trends]
        calendar = self.calendar * self.mix
        others = self.ordinary * calendar * self.pace.factor[:, None]
        trend, doubt = hedged(self.factor / calendar, uncertainties[0], self.days, self.sold, others)
        before_pace = trend * calendar * uplift
        factor = before_pace * self.pace.factor[:, None]
        due = self.rate[sales.lead, sales.odf] * factor.ravel()[sales.cell]
        party = spread.party_dispersion(evidence, groups, seats, due)

        flown = np.searchsorted(self.history.departure_dates, as_of)
        expected = self.ordinary * self.party * before_pace
        usual = spread.busy_variance(evidence.cube(sales.cell, seats)[:flown], expected[:flown], party)
        unexplained = np.maximum(usual - self.pace.variance, 0)[:, None]
        unknown = sum(uncertainties) + doubt + 1 / (self.sold.sum(axis=(0, 1)) + 2)
        busy = np.minimum(unexplained + self.pace.variance_left[:, None] + unknown, 2.0)

        own_sales = np.bincount(sales.odf, minlength=evidence.shape[2])
        method = np.full(len(own_sales), Method.OWN, dtype=object)
        method[own_sales < _FEW_SALES] = Method.POOLED
        method[~self.ordinary.any(axis=(0, 1))] = Method.NEIGHBOURS
        warnings = ["no upcoming departure has a booking, though many were due: is the export complete?"]
        dates = self.history.departure_dates
        return DemandModel(
            as_of,
            dates,
            evidence.cuts,
            self.rate,
            factor,
            party,
            busy,
            method,
            self.pace.shared_variance_left + uncertainties[0].mean(axis=(1, 2)),
            evidence.survival,
            tuple(warnings * evidence.ends_early),
        )
