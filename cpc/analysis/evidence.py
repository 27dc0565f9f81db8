"""What one run says about the factors on the rates of its sources.

The parity of a set of detectors, as a sign, has the mean exp(-2 d), where the decay d is the total
rate of the faults that flip it. So d is linear in the factors. Minus the logarithm of the
acceptance is nearly so.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from cpc.analysis.symptoms import Symptoms
from cpc.base import gf2
from cpc.base.arrays import Floats, Ints, Words
from cpc.simulate.folding import Widths, ZeroChance
from cpc.simulate.spectrum import Spectrum

RESOLVED = 5
"""A mean is told from zero at this many standard errors."""

_MASKS, _ROUNDS = 600, 3  # the most parities of several detectors, chosen in so many rounds
_STRAY = 3  # shots that no parity is trusted to within, since rare faults are not Gaussian
_STEP = 0.25  # of a factor, for the slope of an acceptance
_WIDTHS = Widths(exact=18)


class Linear(NamedTuple):
    """Measured values near some factors: the residuals are `slopes` times a change, plus noise."""

    residuals: Floats
    slopes: Floats  # by value and source
    even: Floats  # likewise, for further faults that favour no Pauli
    covariance: Floats


class Evidence(Protocol):
    symptoms: Symptoms
    shots: int
    accepted: int

    def linear(self, factors: Floats) -> Linear: ...


def acceptance(symptoms: Symptoms, factors: Floats, tolerance: float = 0.01) -> float:
    """The chance that no detector fires."""
    rates = symptoms.rates @ factors
    if not len(rates):
        return 1.0
    spectrum = Spectrum(symptoms.syndromes, rates, 0 * rates)
    chance = ZeroChance(spectrum, np.random.default_rng(0), _WIDTHS)
    while chance.estimate.spread > tolerance and chance.refine():
        pass
    return min(max(math.exp(chance.estimate.log), 1e-300), 1.0)


class Accepted:
    """A run of which only the number of accepted shots is known."""

    def __init__(self, symptoms: Symptoms, accepted: int, shots: int, kinds: Ints) -> None:
        self.symptoms, self.accepted, self.shots, self._kinds = symptoms, accepted, shots, kinds

    def linear(self, factors: Floats) -> Linear:
        count, seen = self.accepted + 0.5, self.symptoms.seen
        variance = (1 - count / (self.shots + 1)) / count
        tolerance = max(math.sqrt(variance), 0.01)

        def decay(factors: Floats) -> float:
            return -math.log(acceptance(self.symptoms, factors, tolerance))

        now, slopes = decay(factors), np.zeros(len(seen))
        for kind in np.unique(self._kinds[seen > 0]):
            # The sources of a kind share its slope by the rates at which they fire detectors.
            own = self._kinds == kind
            rise = decay(factors * (1 + _STEP * own)) - now
            slopes[own] = seen[own] * np.clip(rise / (_STEP * seen[own] @ factors[own]), 0, 1)
        measured = -math.log(count / (self.shots + 0.5))
        if abs(measured - now) > 1e-3 and now > 0:
            # This variance gives the slope of the binomial's own likelihood, as few shots need.
            surplus = (self.shots + 0.5) * math.exp(-now) - count
            variance = (measured - now) * -math.expm1(-now) / surplus
        return Linear(
            np.array([measured - now]), slopes[None], slopes[None], np.array([[variance]])
        )


class Syndromes:
    """A run with the syndrome of every shot, summed up by the means of well-chosen parities.

    Attributes:
        means: The measured mean of each parity. The single detectors come first.
        decays: By parity and source, its decay when every factor is 1.
    """

    def __init__(self, symptoms: Symptoms, rows: Words, weights: Ints | None, detectors: int):
        fired = gf2.nonzero(rows)
        self.symptoms, self.shots = symptoms, len(rows) if weights is None else int(weights.sum())
        rows, weights = rows[fired], None if weights is None else weights[fired]
        rejected = len(rows) if weights is None else int(weights.sum())
        self.accepted = self.shots - rejected
        masks = _masks(symptoms, detectors, min(_MASKS, rejected // 10))
        self.means = 1 - 2 * _odd_counts(rows, weights, masks, detectors) / self.shots
        self._flips = symptoms.flips(masks)
        self.decays: Floats = (symptoms.rates.T @ self._flips).T
        self._even: Floats = (symptoms.even.T @ self._flips).T

    def linear(self, factors: Floats) -> Linear:
        rates, noise = self.symptoms.rates @ factors, self.shots**-0.5
        decays = self.decays @ factors
        weighted = self._flips * np.sqrt(np.maximum(rates, 0))[:, None]
        shared, both = weighted.T @ weighted, decays[:, None] + decays
        covariance = np.exp(-2 * (both - 2 * shared)) * -np.expm1(-4 * shared) / self.shots
        covariance += np.diag((2 * _STRAY / self.shots) ** 2 + 1e-6 * covariance.diagonal())
        # A mean that is lost in the noise has no logarithm, and is taken to first order instead.
        model, clear = np.maximum(np.exp(-2 * decays), 1e-9), self.means > RESOLVED * noise
        residuals = np.where(
            clear | (model > RESOLVED * noise),
            -np.log(np.maximum(self.means, noise)) / 2 - decays,
            (1 - np.maximum(self.means, -RESOLVED * noise) / model) / 2,
        )
        slope = 2 * np.maximum(model, self.means * clear)
        return Linear(residuals, self.decays, self._even, covariance / np.outer(slope, slope))


def _masks(symptoms: Symptoms, detectors: int, most: int) -> Words:
    """Each detector, and up to `most` sets of them whose members tend to fire together."""
    singles = masks = newest = gf2.pack(np.eye(detectors, dtype=np.bool_))
    if 2**detectors <= most:
        return np.vstack([singles, (every := gf2.span(singles))[np.bitwise_count(every[:, 0]) > 1]])
    rates = symptoms.rates.sum(axis=1)
    alone = symptoms.flips(singles) * rates[:, None]
    for left in range(_ROUNDS, 0, -1):
        flips = symptoms.flips(newest)
        shared, both = flips.T @ alone, (rates @ flips)[:, None] + alone.sum(axis=0)
        covariance = (np.exp(-2 * (both - 2 * shared)) * -np.expm1(-4 * shared)).ravel()
        best = np.argsort(-covariance, kind="stable")[: np.count_nonzero(covariance > 0)]
        first, second = np.divmod(best, detectors)
        joined = np.vstack([masks, newest[first] ^ singles[second]])
        fresh = np.sort(np.unique(gf2.digest(joined), return_index=True)[1])[len(masks) :]
        newest = joined[fresh][gf2.nonzero(joined[fresh])]
        # Pairs say most about where faults are, so they may take half.
        newest = newest[: (most + detectors - len(masks)) // min(left, 2)]
        if not len(newest):
            break
        masks = np.vstack([masks, newest])
    return masks


def _odd_counts(rows: Words, weights: Ints | None, masks: Words, detectors: int) -> Floats:
    """For each mask, the shots in which its parity is odd. A word holds 64 rows of one detector."""
    columns = np.zeros((detectors, -(-len(rows) // 64)), dtype=np.uint64)
    for detector, column in enumerate(columns):
        column[:] = gf2.pack(rows[:, detector // 64] & np.uint64(1 << detector % 64) != 0)
    weights = np.ones(len(rows), dtype=np.int64) if weights is None else weights
    powers = range(int(weights.max(initial=0)).bit_length())
    planes = [gf2.pack(weights >> power & 1 == 1) for power in powers]
    counts = np.zeros(len(masks))
    for number, members in enumerate(gf2.unpack(masks, detectors)):
        odd = np.bitwise_xor.reduce(columns[members], axis=0)
        counts[number] = sum(int(np.bitwise_count(odd & planes[p]).sum()) << p for p in powers)
    return counts
