import numpy as np
from numpy.typing import NDArray

from cpc.base.arrays import Floats, Ints, Words

def transform(values: Floats) -> None:
    """In place and without normalisation. The length is a power of two."""

def scatter(places: NDArray[np.uint32], weights: Floats, values: Floats) -> None:
    """Add each weight at the low bits of its place, or subtract it if the top bit is set."""

def rebase(rows: Words, order: Ints) -> Words:
    """`rows[order]` in the basis of the first independent ones."""

def odd_sums(masks: Words, symptoms: Words, weights: Floats) -> Floats:
    """For each parity mask, the total weight of the symptoms that flip its parity."""
