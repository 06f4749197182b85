"""A new or renumbered flight: other flights' demand, scaled by whatever it has sold itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.evidence import gather_evidence
from forecasting.fit import fit_demand, one_thread, recent
from forecasting.groups import Grouping, group_odfs
from forecasting.history import History
from forecasting.model import DemandModel, Method

NEW_FOR_DAYS = 56  # by then it has flown each weekday eight times, and has errors of its own to learn from
_FLEET_HELPS_FOR_DAYS = 14  # two of each weekday tell more than flights on other routes
_SHOCK_VARIANCE = 0.15**2  # how much its departures differ, which it has flown too little to show
# How far a flight's level may be from its donors', as a relative variance.
_LEVEL_VARIANCE = {Method.SAME_OD: 0.05, Method.FLEET: 0.3}


def days_of_history(history: History, as_of: np.datetime64) -> int:
    """Days since the first flown departure that has a booking."""
    rows = history.bookings
    is_usable = history.is_offered[rows.departure, rows.odf] & (rows.booking_date < as_of)
    first = history.departure_dates[rows.departure[is_usable].min()] if is_usable.any() else as_of
    return max(int((as_of - first).astype(np.int64)), 0)


def is_new(history: History, as_of: np.datetime64) -> bool:
    """Whether the flight has flown for under eight weeks, so that `borrow_demand` serves it better."""
    return days_of_history(history, as_of) < NEW_FOR_DAYS


@dataclass(frozen=True)
class _Lent:
    """Donors' K ODFs, side by side, on the new flight's D dates."""

    odfs: pd.DataFrame
    rate: np.ndarray  # [T, K]
    factor: np.ndarray  # [D, K]
    party: np.ndarray  # [K]
    busy: np.ndarray  # [K]


@one_thread
def borrow_demand(history: History, as_of: np.datetime64, donors: Sequence[History]) -> DemandModel | None:
    """A model from the donors that have flown at least twice as long; None if they are no help.

    An ODF takes the same ODF on other flights, else the nearest fare on the same OD, else the fleet's class.
    """
    as_of = as_of.astype("datetime64[D]")
    history = recent(history, as_of)
    age = days_of_history(history, as_of)
    lent = _lend([donor for donor in donors if days_of_history(donor, as_of) > 2 * age], history, as_of)
    if lent is None:
        return None
    sources, methods = zip(*(_match(odf, lent.odfs) for odf in history.odfs.itertuples()), strict=True)
    if age >= _FLEET_HELPS_FOR_DAYS and Method.SAME_OD not in methods:
        return None

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.stack([values[..., source].mean(axis=-1) for source in sources], axis=-1)

    groups = group_odfs(history.odfs)
    evidence = gather_evidence(history, groups, as_of, horizon=len(lent.rate))
    rate = np.pad(averaged(lent.rate), ((0, evidence.horizon - len(lent.rate)), (0, 0)))
    totals = lent.rate.sum(axis=0)
    factor = (averaged(lent.factor * totals) / averaged(totals))[:, None] * np.ones(evidence.shape)
    party, ordinary = averaged(lent.party), evidence.expected(rate)
    sold = evidence.sold / party * (ordinary > 0)

    doubt, unknown = np.array([_LEVEL_VARIANCE[method] for method in methods]), np.zeros(len(party))
    by_method = Grouping(np.unique(doubt, return_inverse=True)[1])
    own = sold.sum(axis=(0, 1))
    for grouping, share in ((by_method, 1.0), (groups.od, 0.5), (groups.fare_class, 0.3), (groups.odf, 0.3)):
        shape = grouping.total(own)[grouping.of] + 1 / (share * doubt)
        due = grouping.total((ordinary * factor).sum(axis=(0, 1)) / party)[grouping.of]
        factor *= shape / (due + 1 / (share * doubt))
        unknown += 1 / shape
    k = 1 / _SHOCK_VARIANCE
    pace = (sold.sum(axis=(1, 2)) + k) / ((ordinary * factor / party).sum(axis=(1, 2)) + k)
    return DemandModel(
        as_of,
        history.departure_dates,
        evidence.cuts,
        rate,
        factor * pace[:, None, None],
        np.tile(party, (evidence.shape[1], 1)),
        np.broadcast_to(averaged(lent.busy) + unknown, evidence.shape),
        np.array(methods, dtype=object),
        1 / (sold.sum(axis=(1, 2)) + k) + 1 / (own.sum() + 1 / doubt.mean()),
        evidence.survival,
    )


def _lend(donors: Sequence[History], history: History, as_of: np.datetime64) -> _Lent | None:
    dates = history.departure_dates
    fitted = [(each, fit_demand(each.on(np.union1d(each.departure_dates, dates)), as_of)) for each in donors]
    models = [model for _, model in fitted if model is not None]
    if not models:
        return None
    horizon = max(len(model.rate) for model in models)
    parts = []
    for model in models:
        share = np.add.reduceat(model.rate, model.cuts[:-1], axis=0) / model.rate.sum(axis=0)
        rows = model.positions(dates)
        rate = np.pad(model.rate, ((0, horizon - len(model.rate)), (0, 0)))
        factor, party = (model.factor[rows] * share).sum(axis=1), (model.party * share).sum(axis=0)
        parts.append((rate, factor, party, model.busy[rows, -1].mean(axis=0)))
    odfs = pd.concat([donor.odfs for donor, model in fitted if model is not None], ignore_index=True)
    odfs["is_seen"] = np.concatenate([model.method != Method.NEIGHBOURS for model in models])
    return _Lent(odfs, *(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _match(odf: pd.Series, lent: pd.DataFrame) -> tuple[np.ndarray, Method]:
    """The positions of the donors' ODFs that stand in for this one."""
    in_cabin = (lent["cabin"] == odf.cabin).to_numpy()
    in_class = (lent["fare_class"] == odf.fare_class).to_numpy()
    is_seen = lent["is_seen"].to_numpy()
    on_od = in_cabin & ((lent["origin"] == odf.origin) & (lent["destination"] == odf.destination)).to_numpy()
    distance = np.abs(np.log1p(lent["fare"].to_numpy(float)) - np.log1p(odf.fare))
    if (on_od & is_seen).any():
        nearest = on_od & (distance == distance[on_od].min())
        return np.flatnonzero(on_od & in_class if (on_od & in_class).any() else nearest), Method.SAME_OD
    choices = (is_seen & in_cabin & in_class, is_seen & in_cabin, is_seen)
    return np.flatnonzero(next(choice for choice in choices if choice.any())), Method.FLEET
