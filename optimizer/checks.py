"""Input checks. Each raises ValueError naming the entry at fault; none repairs a value."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.jit import Flags, Floats, Ints
from optimizer.kernel import LARGEST_NUMBER, MOST_SEATS
from optimizer.probabilities import DISTRIBUTIONS, LEAST_DISPERSION, NEGATIVE_BINOMIAL

_CODES = {name: code for code, name in enumerate(DISTRIBUTIONS)}
_WHOLE = np.dtype(np.int64)


def refuse(name: str, values: NDArray, is_bad: Flags, rule: str) -> None:
    """Raise for the first entry of `values` where `is_bad`."""
    if is_bad.any():
        at = tuple(np.argwhere(is_bad)[0])
        index = f"[{', '.join(map(str, at))}]" if at else ""
        raise ValueError(f"{name}{index} is {values[at]}: {rule}")


def whole_numbers(name: str, values: ArrayLike) -> Ints:
    """A fresh int64 array. 3.0 passes; 3.5 and NaN do not."""
    array = np.array(values, order="C")
    if array.dtype is _WHOLE:
        return array
    if array.dtype.kind not in "iu":
        array = array.astype(np.float64)
        refuse(name, array, ~(np.abs(array) < 2**53) | (array != np.floor(array)), "must be a whole number")
    return array.astype(np.int64, order="C")


def flags(name: str, values: ArrayLike) -> Flags:
    """A boolean array. NumPy alone would read NaN as True."""
    array = np.asarray(values)
    if array.dtype != np.bool_:
        refuse(name, array, (array != 0) & (array != 1), "must be True or False")
    return array.astype(np.bool_, copy=False)


def seat_counts(name: str, values: ArrayLike) -> Ints:
    """Whole numbers from 0 to MOST_SEATS."""
    seats = whole_numbers(name, values)
    refuse(name, seats, (seats < 0) | (seats > MOST_SEATS), f"must be from 0 to {MOST_SEATS:,}")
    return seats


def amounts(name: str, values: ArrayLike, where: Flags | bool = True) -> Floats:
    """A fresh float64 array whose entries, at least those `where`, are finite and not negative."""
    array = np.array(values, np.float64, order="C")
    if not array.size or 0 <= array.min() <= array.max() <= LARGEST_NUMBER:  # the usual case, in two passes
        return array
    refuse(name, array, where & ~(np.isfinite(array) & (array >= 0)), "must be finite and not negative")
    refuse(name, array, where & (array > LARGEST_NUMBER), f"must be at most {LARGEST_NUMBER}")
    return array


def ranked_fares(fares: ArrayLike, classes: int) -> Floats:
    """One OD's fares, dearest first."""
    prices = amounts("fares", fares)
    if classes == 0 or prices.shape != (classes,):
        raise ValueError(f"{prices.size} fares and {classes} demands: an OD needs one of each per class")
    refuse("fares", prices, np.diff(prices, prepend=prices[0]) > 0, "list the classes dearest first")
    return prices


def distribution_code(name: str) -> int:
    """The position of `name` in DISTRIBUTIONS."""
    if name not in _CODES:
        raise ValueError(f"distribution is {name!r}: must be one of {', '.join(DISTRIBUTIONS)}")
    return _CODES[name]


def distribution_codes(names: str | Sequence[str], products: int) -> Ints:
    """One code per product, from one name or one name each."""
    if isinstance(names, str):
        codes = np.empty(products, np.int64)
        codes.fill(distribution_code(names))
        return codes
    if len(names) != products:
        raise ValueError(f"distribution has {len(names)} names for {products} products")
    return np.array([distribution_code(name) for name in names], np.int64)


def check_spans(first_leg: Ints, last_leg: Ints, legs: int) -> None:
    """Every span runs forward along legs that exist."""
    for name, leg in (("first_leg", first_leg), ("last_leg", last_leg)):
        refuse(name, leg, (leg < 0) | (leg >= legs), f"must be from 0 to {legs - 1}")
    refuse("last_leg", last_leg, last_leg < first_leg, "must not be before first_leg")


def check_theta(codes: ArrayLike, mean: ArrayLike, variance: ArrayLike, where: Flags | bool = True) -> None:
    """Means and variances are ones that their distributions can have."""
    means, variances = amounts("mean", mean, where), amounts("variance", variance, where)
    is_narrow = where & np.equal(codes, NEGATIVE_BINOMIAL) & (variances < means * LEAST_DISPERSION)
    refuse("variance", variances, is_narrow, "a negative binomial's variance must be at least its mean")


def check_departures(
    seats: Ints,
    first_leg: Ints,
    last_leg: Ints,
    codes: Ints,
    fares: Floats,
    mean: Floats,
    variance: Floats,
    on_sale: Flags,
) -> None:
    """Every value in a batch of departures is in range."""
    seat_counts("seats_left", seats)
    check_spans(first_leg, last_leg, seats.shape[1])
    amounts("fares", fares, on_sale)
    check_theta(codes, mean, variance, on_sale)
