"""Demand lost on days that the records call open, because only a seat or two was left.

A class that a cancellation reopens turns parties away and closes with the next sale. So the share of its
demand that an ODF sells after its first closure is estimated. The last stretch before a recorded closure is
one more stay at the limit, and is taken to have lost as many seats as a reopening does. Where closures have
nothing to do with sales the share is 1, and nothing is added.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.evidence import Evidence, bin_starts, interval_of
from forecasting.groups import Groups

_PRIOR_PARTIES = 20.0
_PRIOR_REOPENINGS = 20.0


@dataclass(frozen=True)
class Reopening:
    span_weights: np.ndarray  # the share sold, for each open span
    sold: np.ndarray  # the evidence's cube, with the seats lost before first closures
    sold_by_lead: np.ndarray  # the same, [T, J]


def first_reopening(evidence: Evidence, groups: Groups, party: np.ndarray) -> Reopening:
    """Before any fit: the Mantel-Haenszel ratio of sales per day after and before a first closure."""
    sales, width, ones = evidence.sales, len(party), np.ones(evidence.shape)
    starts = bin_starts(evidence.horizon)
    stratum = interval_of(starts, evidence.horizon)[sales.lead] * width + sales.odf
    sold_after, sold_before = (
        np.bincount(stratum, sales.seats * mask, len(starts) * width).reshape(-1, width) / party
        for mask in (sales.is_reopened, ~sales.is_reopened)
    )
    days_after, days_before = (
        np.add.reduceat(evidence.days_open(ones, mask), starts, axis=0)
        for mask in (evidence.span_is_reopened, ~evidence.span_is_reopened)
    )
    days = np.maximum(days_after + days_before, 1e-9)
    share = _share(groups, (sold_after * days_before / days).sum(0), (sold_before * days_after / days).sum(0))
    return Reopening(_span_weights(evidence, share), evidence.sold, evidence.sold_by_lead)


def fit_reopening(
    evidence: Evidence, groups: Groups, party: np.ndarray, rate: np.ndarray, weight: np.ndarray
) -> Reopening:
    """Given the model's rate [T, J] and a cube of its multipliers."""
    sales, classes, width = evidence.sales, groups.fare_class, len(party)
    sold = np.bincount(sales.odf, sales.seats * sales.is_reopened, width)
    due = (evidence.expected(rate, evidence.span_is_reopened) * weight).sum(axis=(0, 1))
    share = _share(groups, sold / party, due / party)

    size = rate.sum(axis=0)
    size /= (classes.total(size) / np.bincount(classes.of))[classes.of]
    stays = classes.total(evidence.reopenings * size) + _PRIOR_REOPENINGS
    lost_per_stay = size * (classes.total((1 - share) * due) / stays)[classes.of]
    cell, lead = evidence.closing_cell, evidence.closing_lead
    lost = lost_per_stay[cell % width]
    by_lead = np.bincount(lead * width + cell % width, lost, rate.size).reshape(rate.shape)
    return Reopening(
        _span_weights(evidence, share),
        evidence.sold + evidence.cube(cell, lost),
        evidence.sold_by_lead + by_lead,
    )


def _share(groups: Groups, sold: np.ndarray, due: np.ndarray) -> np.ndarray:
    overall = (sold.sum() + _PRIOR_PARTIES) / (due.sum() + _PRIOR_PARTIES)
    classes = groups.fare_class
    share = (classes.total(sold) + _PRIOR_PARTIES) / (classes.total(due) + _PRIOR_PARTIES / overall)
    return np.minimum(share, 1)[classes.of]


def _span_weights(evidence: Evidence, share: np.ndarray) -> np.ndarray:
    return np.where(evidence.span_is_reopened, share[evidence.span_cell % len(share)], 1.0)
