"""θ: the demand for one ODF."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from optimizer.checks import check_theta, distribution_code, seat_counts
from optimizer.jit import Floats
from optimizer.probabilities import fill_probabilities


@dataclass(frozen=True)
class Demand:
    """The number of seats that will be asked for in one ODF. Mean 0 is no demand.

    `normal` and `gamma` are rounded to the nearest seat, a normal's negative values counting as 0; their
    mean and variance are those before rounding.
    """

    distribution: str
    mean: float
    variance: float

    def __post_init__(self) -> None:
        check_theta(distribution_code(self.distribution), self.mean, self.variance)
        if self.distribution == "poisson" and self.variance != self.mean:
            raise ValueError(f"variance is {self.variance}: a Poisson's variance is its mean, {self.mean}")

    @classmethod
    def poisson(cls, mean: float) -> Self:
        return cls("poisson", mean, mean)

    @classmethod
    def negative_binomial(cls, mean: float, variance: float) -> Self:
        """Needs variance >= mean; where they are equal it is Poisson."""
        return cls("negative_binomial", mean, variance)

    @classmethod
    def normal(cls, mean: float, variance: float) -> Self:
        return cls("normal", mean, variance)

    @classmethod
    def gamma(cls, mean: float, variance: float) -> Self:
        return cls("gamma", mean, variance)

    def probabilities(self, seats: int) -> tuple[Floats, Floats]:
        """P(X = d) and P(X > d) for d = 0..seats."""
        n = int(seat_counts("seats", seats)) + 1
        pmf, tail = np.zeros(n), np.zeros(n)
        code = distribution_code(self.distribution)
        fill_probabilities(code, float(self.mean), float(self.variance), n, pmf, tail)
        return pmf, tail
