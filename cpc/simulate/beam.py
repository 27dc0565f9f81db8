"""The mean fidelity of all parity masks, by building the important masks bit by bit.

Under strong noise a few masks hold most of the mean, and uniform sampling would miss them. This is
sequential Monte Carlo: each mask of a beam is extended by a 0 and by a 1, the heavy ones stay, and
the light ones are thinned without bias.
"""

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.simulate import _walsh
from cpc.simulate.estimate import NEGLIGIBLE, REPEATS, Estimate, Widths, half_interval
from cpc.simulate.spectrum import Spectrum, group_sums, signs


class Beam:
    """An estimator for strong faults.

    The spectrum must be rebased with its noisiest bits lowest, so that a mask loses weight as soon
    as it gains a 1.
    """

    def __init__(
        self, spectrum: Spectrum, rng: np.random.Generator, widths: Widths, scale: float
    ) -> None:
        self._spectrum = spectrum[np.argsort(spectrum.levels, kind="stable")]
        self._rng, self._widths, self._rest = rng, widths, NEGLIGIBLE * scale
        self._run(widths.first_beam)

    @property
    def estimate(self) -> Estimate:
        return Estimate.of(self._totals.mean(), half_interval(self._totals) + self._rest)

    def refine(self) -> bool:
        """Run again with a wider beam. False if that would not help or is past the limit."""
        if self._size >= self._widths.last_beam or half_interval(self._totals) <= self._rest:
            return False
        self._run(4 * self._size)
        return True

    def _run(self, size: int) -> None:
        spectrum, rng = self._spectrum, self._rng
        bounds = np.searchsorted(spectrum.levels, np.arange(spectrum.rank + 1), side="right")
        masks = np.zeros((REPEATS, spectrum.symptoms.shape[1]), dtype=np.uint64)
        repeat, weights, log = np.arange(REPEATS), np.ones(REPEATS), 0.0
        zeros = np.zeros(REPEATS, dtype=np.int64)  # how many a mask starts with
        for bit in range(spectrum.rank):
            terms = slice(*bounds[bit : bit + 2])
            odd = _walsh.odd_sums(masks, spectrum.symptoms[terms], spectrum.decays[terms])
            # Either extension may come first, or systematic thinning would favour one of them.
            ones = rng.integers(2, size=len(odd)).astype(np.bool_).repeat(2)
            ones[1::2] ^= True
            odd = odd.repeat(2)
            decays = 2 * (odd + ones * (spectrum.decays[terms].sum() - 2 * odd))
            weights = weights.repeat(2) * np.exp(decays.min() - decays)
            log += np.log(weights.sum() / 2) - decays.min()
            weights /= weights.sum()
            zeros = zeros.repeat(2)
            zeros += (zeros == bit) & ~ones
            chances = _chances(weights, zeros, bit + 1, REPEATS * size)
            marks = chances.cumsum() + rng.random(REPEATS)[repeat].repeat(2)
            kept = np.flatnonzero(np.floor(marks) > np.floor(marks - chances))
            masks, repeat, zeros = masks.take(kept >> 1, axis=0), repeat[kept >> 1], zeros[kept]
            masks[:, bit // 64] |= ones[kept].astype(np.uint64) << bit % 64
            weights = weights[kept] / chances[kept]
        if spectrum.signed:
            weights *= signs(_walsh.odd_sums(masks, spectrum.symptoms, spectrum.sign_flips))
        self._size, self._totals = size, np.exp(log) * group_sums(repeat, weights, REPEATS)


def _chances(weights: Floats, zeros: Ints, bits: int, size: int) -> Floats:
    """The chance that each mask stays, so that at most about `size` do.

    Half of the room goes by weight. The rest is shared among the numbers of leading zeros: missing
    a dense subspace pays only at its last bits, and those that do so must last until then.
    """
    groups = group_sums(zeros, weights, bits + 1)
    # A group adds no more than its weight times what the zero mask goes on to add.
    shares = groups + 1e-3 * groups[bits] + 1e-300
    shares *= (groups / shares).sum()
    chances: Floats = np.minimum(size / 2 * weights * (1 + 1 / shares[zeros]), 1)
    chances[zeros == bits] = 1
    return chances
