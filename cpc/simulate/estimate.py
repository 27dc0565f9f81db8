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
    exact: int = EXACT_BITS
    stratum: int = 7  # bits, as are the folds
    first_fold: int = 14
    last_fold: int = 20
    first_beam: int = 256  # frequencies in each repeat
    last_beam: int = 4096


class Estimate(NamedTuple):
    log: float  # of a probability
    spread: float  # half of its 95% interval, relative to it

    @classmethod
    def of(cls, probability: float, spread: float) -> Self:
        """From half of the interval itself."""
        centre = max(probability, spread / 2)
        return cls(math.log(centre), spread / centre) if centre > 0 else cls(-math.inf, 0)


def half_interval(repeats: Floats) -> float:
    largest = np.abs(repeats).max() or 1  # their own squares may underflow
    return float(_STUDENT * largest * (repeats / largest).std(ddof=1) / math.sqrt(REPEATS))
