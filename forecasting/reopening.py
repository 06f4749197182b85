"""Demand lost on days that the records call open, because only a seat or two was left.

A class that a cancellation reopens turns parties away and closes with the next sale. So the share of its
demand that an ODF sells after its first closure is estimated. The last stretch before a recorded closure is
one more stay at the limit, and is taken to have lost as many seats as a reopening does. Where closures have
nothing to do with sales the share is 1, and nothing is added.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.evidence import Evidence
from forecasting.groups import Groups

_PRIOR_PARTIES = _PRIOR_REOPENINGS = 20.0  # the weight of "nothing is lost": a few weeks of a thin class


@dataclass(frozen=True)
class Reopening:
    span_weights: np.ndarray | float  # the share sold, for each open span
    sold: np.ndarray  # the evidence's cube, with the seats lost before first closures
    sold_by_lead: np.ndarray  # the same, [T, J]


def fit_reopening(
    evidence: Evidence, groups: Groups, party: np.ndarray, rate: np.ndarray, weight: np.ndarray
) -> Reopening:
    """Given the model's rate [T, J] and a cube of its multipliers."""
    sales, classes, width = evidence.sales, groups.fare_class, len(party)
    sold = np.bincount(sales.odf, sales.seats * sales.is_reopened, width) / party
    due = (evidence.expected(rate, evidence.span_is_reopened) * weight).sum(axis=(0, 1))
    overall = (sold.sum() + _PRIOR_PARTIES) / ((due / party).sum() + _PRIOR_PARTIES)
    share = (classes.total(sold) + _PRIOR_PARTIES) / (classes.total(due / party) + _PRIOR_PARTIES / overall)
    share = np.minimum(share, 1)[classes.of]

    size = rate.sum(axis=0)
    size /= (classes.total(size) / np.bincount(classes.of))[classes.of]
    stays = classes.total(evidence.reopenings * size) + _PRIOR_REOPENINGS
    lost_per_stay = size * (classes.total((1 - share) * due) / stays)[classes.of]
    cell, lead = evidence.closing_cell, evidence.closing_lead
    lost = lost_per_stay[cell % width]
    by_lead = np.bincount(lead * width + cell % width, lost, rate.size).reshape(rate.shape)
    span_weights = np.where(evidence.span_is_reopened, share[evidence.span_cell % width], 1.0)
    return Reopening(span_weights, evidence.sold + evidence.cube(cell, lost), evidence.sold_by_lead + by_lead)
