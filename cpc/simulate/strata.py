"""The mean fidelity of all parity masks: exactly, or by stratified sampling.

A stratum holds the masks that begin with about as many zeros. It is sampled in folds, each a random
affine subspace whose fidelities come from one Walsh-Hadamard transform.
"""

import math
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from cpc.base import gf2
from cpc.simulate.estimate import NEGLIGIBLE, REPEATS, Estimate, Widths, half_interval
from cpc.simulate.spectrum import Spectrum


@dataclass(frozen=True)
class _Stratum:
    """The masks whose lowest set bit is from `start` to `stop` - 1; the last also has 0."""

    start: int
    stop: int
    bits: int  # of each fold
    total: float = 0  # its part of the mean over all masks
    spread: float = 0


class Strata:
    """An estimator for weak faults. The spectrum must be rebased with its noisiest bits lowest."""

    def __init__(
        self, spectrum: Spectrum, rng: np.random.Generator, widths: Widths, scale: float
    ) -> None:
        self._spectrum, self._rng, self._widths = spectrum, rng, widths
        self._strata, self._rest, rank = list[_Stratum](), 0.0, spectrum.rank
        start = 0
        while rank - start > (widths.first_fold if start else widths.exact):
            stratum = _Stratum(start, start + widths.stratum, widths.first_fold)
            self._strata.append(self._average(stratum))
            start = stratum.stop
            if 2.0**-start < NEGLIGIBLE * max(scale, spectrum.offset + self._total):
                # The other masks add 2^-start times a probability, less the offset.
                self._rest = 2.0**-start * (spectrum.strength if spectrum.offset else 1)
                return
        self._strata.append(self._average(_Stratum(start, rank, rank - start)))

    @property
    def _total(self) -> float:
        return math.fsum(stratum.total for stratum in self._strata)

    @property
    def estimate(self) -> Estimate:
        total, spread = self._total, math.hypot(*(s.spread for s in self._strata)) + self._rest
        if self._spectrum.offset:
            return Estimate(math.log1p(total), spread / (1 + total))
        cancelled = self._spectrum.signed and total < 1e-15  # what is left is rounding
        return Estimate.of(0 if cancelled else total, spread)

    def refine(self) -> bool:
        """Sample the least certain stratum in larger folds. False if that would not help."""
        worst = max(self._strata, key=lambda stratum: stratum.spread)
        if worst.spread <= self._rest or worst.bits >= self._widths.last_fold:
            return False
        bits = min(worst.bits + 2, self._spectrum.rank - worst.start)
        self._strata[self._strata.index(worst)] = self._average(replace(worst, bits=bits))
        return True

    def _average(self, stratum: _Stratum) -> _Stratum:
        spectrum, start, stop, bits = self._spectrum, stratum.start, stratum.stop, stratum.bits
        folds = 1 if start + bits == spectrum.rank else REPEATS
        # A fold runs through all values of `bits` bits and takes the higher ones from a random
        # affine map. Each mask is then uniform, and colliding symptoms get random signs.
        columns = self._rng.integers(2**32, size=(spectrum.rank, max(folds, 2)), dtype=np.uint32)
        columns[:start] = 0
        columns[start : start + bits] = 1 << np.arange(bits)[:, None]
        # Two folds share a word, and are made only when they are due, which keeps them in cache.
        matrices = (gf2.unpack(word[:, None], 64).T for word in columns.view(np.uint64).T)
        pairs = (gf2.transform(spectrum.symptoms, each).view(np.uint32).T for each in matrices)
        places = islice(chain.from_iterable(pairs), folds)
        later = slice(0) if stop == spectrum.rank else slice(None, None, 1 << stop - start)
        sums, controls = np.empty(folds), np.empty(folds)
        for fold, place in enumerate(places):
            values = spectrum.exponents(place, bits)
            values[later] = 0
            controls[fold] = values.sum() if folds > 1 else 0
            values = spectrum.fidelities(place, bits, values)
            values[later] = 0
            sums[fold] = values.sum()
        unit = 2.0 ** -(start + bits)
        if folds == 1:
            return replace(stratum, total=unit * sums[0], spread=0)
        # The exponent's true mean is known, which takes out the collisions of single faults.
        size, share = 1 << bits, 2.0 ** (start - stop)
        decay, decay_later = (
            spectrum.decays[spectrum.levels > level].sum() for level in (start, stop)
        )
        slope = spectrum.offset + sums.mean() / (size * (1 - share))
        sums -= slope * (controls + size * (decay - share * decay_later))
        return replace(stratum, total=unit * sums.mean(), spread=unit * half_interval(sums))
