"""What the exact engine's estimators of a probability share."""

import math
from typing import NamedTuple, Self

import numpy as np

from cpc.base.arrays import Floats
from cpc.simulate.spectrum import EXACT_BITS

REPEATS = 16
_STUDENT = 2.602  # for 98% of means of that many, which leaves 95% where they are skewed
NEGLIGIBLE = 1e-7
"""A share of a probability that gets no work, only room in the interval."""


class Widths(NamedTuple):
    """How much work the estimators may do. Tests make these small, to reach every branch.

    Attributes:
        exact: Up to this many independent bits, the mean is computed and not estimated.
        stratum: How many numbers of leading zeros share a stratum.
        first_fold: The bits of a fold at the first attempt.
        last_fold: The bits of a fold at the last.
        first_beam: The parity masks in each repeat of a beam, at the first attempt.
        last_beam: The same at the last.
    """

    exact: int = EXACT_BITS
    stratum: int = 7
    first_fold: int = 14
    last_fold: int = 20
    first_beam: int = 256
    last_beam: int = 4096


class Estimate(NamedTuple):
    """An estimated probability.

    Attributes:
        log: Its natural logarithm.
        spread: Half of its 95% interval, as a share of the probability.
    """

    log: float
    spread: float

    @classmethod
    def of(cls, probability: float, spread: float) -> Self:
        """The estimate of a probability whose 95% interval reaches `spread` to either side."""
        centre = max(probability, spread / 2)
        return cls(math.log(centre), spread / centre) if centre > 0 else cls(-math.inf, 0)


def half_interval(repeats: Floats) -> float:
    """Half of the 95% interval of the mean of independent estimates."""
    largest = np.abs(repeats).max() or 1  # their own squares may underflow
    return float(_STUDENT * largest * (repeats / largest).std(ddof=1) / math.sqrt(REPEATS))
