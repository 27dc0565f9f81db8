"""The probability that a shot's signature is zero, which is the mean fidelity of all frequencies.

Where there are too many, they are split into strata, and each is averaged over random folds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Ints
from cpc.simulate import _walsh
from cpc.simulate.spectrum import DECAY, EXACT_BITS, Spectrum

_FOLDS = 16
_T_95 = 2.1314  # Student's t for the mean of that many
_RACES = 6
_NEGLIGIBLE = 1e-7


class Widths(NamedTuple):
    """In bits."""

    exact: int = EXACT_BITS
    stratum: int = 7
    first_fold: int = 14
    last_fold: int = 20


class Estimate(NamedTuple):
    log: float  # of a probability
    spread: float  # half of its 95% interval, relative to it


class ZeroChance:
    """An estimate that can be refined. Errors far below `scale` are not worth any work."""

    def __init__(
        self, spectrum: Spectrum, rng: np.random.Generator, widths: Widths, scale: float = 0
    ) -> None:
        spectrum, levels = spectrum.rebased()
        self.rank = int(levels.max(initial=0))
        parts = [spectrum] if self.rank <= widths.first_fold else _independent(spectrum, levels)
        self._factors = [_Factor(part, rng, widths, scale) for part in parts]

    @property
    def estimate(self) -> Estimate:
        logs, spreads = zip(*(factor.estimate for factor in self._factors), strict=True)
        return Estimate(math.fsum(logs), math.hypot(*spreads))

    def refine(self) -> bool:
        """Widen the folds that add most to the interval. False if they are at their widest."""
        return max(self._factors, key=lambda factor: factor.estimate.spread).refine()


@dataclass(frozen=True)
class _Stratum:
    """The frequencies whose lowest set bit is from `start` to `stop` - 1; the last also has 0."""

    start: int
    stop: int
    bits: int  # of each fold
    total: float = 0  # its part of the mean over all frequencies
    spread: float = 0


class _Factor:
    def __init__(
        self, spectrum: Spectrum, rng: np.random.Generator, widths: Widths, scale: float
    ) -> None:
        self._rng, self._widths = rng, widths
        self._spectrum, self._levels = spectrum.rebased()
        self._rank = rank = int(self._levels.max(initial=0))
        self._strata, self._rest = list[_Stratum](), 0.0
        if rank <= widths.exact:
            self._strata.append(self._average(_Stratum(0, rank, rank)))
            return
        self._spectrum, self._levels = spectrum.rebased(_densest_first(self._spectrum, rng))
        for start in range(0, rank, widths.stratum):
            if rank - start <= widths.first_fold:
                self._strata.append(self._average(_Stratum(start, rank, rank - start)))
                return
            stop = start + widths.stratum
            self._strata.append(self._average(_Stratum(start, stop, widths.first_fold)))
            if 2.0**-stop < _NEGLIGIBLE * max(scale, spectrum.offset + self._total):
                # The other frequencies add 2^-stop times a probability, less the offset.
                self._rest = 2.0**-stop * (spectrum.strength if spectrum.offset else 1)
                return

    @property
    def _total(self) -> float:
        return math.fsum(stratum.total for stratum in self._strata)

    @property
    def estimate(self) -> Estimate:
        total, spread = self._total, math.hypot(*(s.spread for s in self._strata)) + self._rest
        if self._spectrum.offset:
            return Estimate(math.log1p(total), spread / (1 + total))
        if self._spectrum.signed and total < 1e-15:  # what rounding leaves of terms that cancel
            total = 0
        total = max(total, spread / 2)
        return Estimate(math.log(total), spread / total) if total else Estimate(-math.inf, 0)

    def refine(self) -> bool:
        worst = max(self._strata, key=lambda stratum: stratum.spread)
        if worst.spread <= self._rest or worst.bits >= self._widths.last_fold:
            return False
        bits = min(worst.bits + 2, self._rank - worst.start)
        self._strata[self._strata.index(worst)] = self._average(replace(worst, bits=bits))
        return True

    def _average(self, stratum: _Stratum) -> _Stratum:
        spectrum, start, stop, bits = self._spectrum, stratum.start, stratum.stop, stratum.bits
        folds = 1 if start + bits == self._rank else _FOLDS
        # A fold runs through all values of `bits` bits and takes the higher ones from a random
        # affine map. Each frequency is then uniform, and colliding signatures get random signs.
        images = self._rng.integers(2**32, size=(self._rank, folds + folds % 2), dtype=np.uint32)
        images[:start] = 0
        images[start : start + bits] = 1 << np.arange(bits)[:, None]
        matrix = gf2.unpack(images.view(np.uint64), 32 * images.shape[1]).T
        places = gf2.transform(spectrum.signatures, matrix).view(np.uint32).T[:folds]
        later = slice(0) if stop == self._rank else slice(None, None, 1 << stop - start)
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
        weights = spectrum.weights * (spectrum.kinds == DECAY)
        seen, seen_later = (weights[self._levels > level].sum() for level in (start, stop))
        slope = spectrum.offset + sums.mean() / (size * (1 - share))
        sums -= slope * (controls + size * (seen - share * seen_later))
        largest = np.abs(sums).max() or 1  # squares of the sums themselves may underflow
        spread = _T_95 * largest * (sums / largest).std(ddof=1) / math.sqrt(folds)
        return replace(stratum, total=unit * sums.mean(), spread=unit * spread)


def _independent(spectrum: Spectrum, levels: Ints) -> Iterator[Spectrum]:
    """The groups of rebased terms that share no bit."""
    rank = int(levels.max())
    touched = np.zeros((rank, spectrum.signatures.shape[1]), dtype=np.uint64)
    np.bitwise_or.at(touched, levels - 1, spectrum.signatures)
    group = np.arange(rank)
    for level, bits in enumerate(gf2.unpack(touched, rank)):
        joined = np.zeros(rank, dtype=np.bool_)
        joined[group[bits]] = True
        group[joined[group]] = level
    return (spectrum[np.flatnonzero(group[levels - 1] == name)] for name in np.unique(group))


def _densest_first(spectrum: Spectrum, rng: np.random.Generator) -> Ints:
    """The terms, by how soon faults that arrive at their rates come to span them.

    Frequencies that miss a subspace dense with faults are rare, yet may hold most of the mean. In
    this order such subspaces fill the low bits, so those frequencies get strata of their own.
    """
    rates = np.abs(spectrum.weights) + 1e-300
    times = np.zeros(len(rates))
    for _ in range(_RACES):
        arrivals = rng.standard_exponential(len(rates)) / rates
        order = np.argsort(arrivals)
        levels = _walsh.rebase(spectrum.signatures, order)[1]
        firsts = np.searchsorted(np.maximum.accumulate(levels), np.arange(levels.max() + 1))
        times[order] += arrivals[order[firsts]][levels]
    return np.argsort(times)
