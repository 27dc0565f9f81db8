"""The probability that a shot's symptom is zero, which is the mean of all its fidelities."""

import math
from collections.abc import Iterator

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Ints
from cpc.simulate import _walsh
from cpc.simulate.beam import Beam
from cpc.simulate.estimate import Estimate, Widths
from cpc.simulate.spectrum import Spectrum
from cpc.simulate.strata import Strata

__all__ = ["Widths", "ZeroChance"]

_RACES = 8
_RUNNERS_PER_BIT = 32


class ZeroChance:
    """An estimate, which can be refined, of the probability that the symptom is zero.

    Args:
        spectrum: The distribution of the symptom.
        rng: The source of the estimate's random choices.
        widths: The limits on the work.
        scale: A probability to compare with. Errors far below it are not worth any work.
    """

    def __init__(
        self, spectrum: Spectrum, rng: np.random.Generator, widths: Widths, scale: float = 0
    ) -> None:
        spectrum = spectrum.rebased()
        self.rank = spectrum.rank
        parts = [spectrum] if self.rank <= widths.first_fold else _independent(spectrum)
        self._factors = [_estimator(part, rng, widths, scale) for part in parts]

    @property
    def estimate(self) -> Estimate:
        logs, spreads = zip(*(factor.estimate for factor in self._factors), strict=True)
        return Estimate(math.fsum(logs), math.hypot(*spreads))

    def refine(self) -> bool:
        """Work on what adds most to the interval. False if that is at its widest."""
        return max(self._factors, key=lambda factor: factor.estimate.spread).refine()


def _estimator(
    spectrum: Spectrum, rng: np.random.Generator, widths: Widths, scale: float
) -> Strata | Beam:
    """The estimator that suits the strength of the faults."""
    if spectrum.rank <= widths.exact:
        return Strata(spectrum, rng, widths, scale)
    spectrum = _noisiest_first(spectrum, rng)
    # Terms beyond the bits that a fold runs through spread its fidelities by a factor near e^this.
    unevenness = np.square(np.tanh(spectrum.decays[spectrum.levels > widths.first_fold])).sum()
    return (Beam if unevenness > 1 else Strata)(spectrum, rng, widths, scale)


def _independent(spectrum: Spectrum) -> Iterator[Spectrum]:
    """The groups of rebased terms that share no bit."""
    rank, levels = spectrum.rank, spectrum.levels
    touched = np.zeros((rank, spectrum.symptoms.shape[1]), dtype=np.uint64)
    np.bitwise_or.at(touched, levels - 1, spectrum.symptoms)
    group = np.arange(rank)
    for level, bits in enumerate(gf2.unpack(touched, rank)):
        joined = np.zeros(rank, dtype=np.bool_)
        joined[group[bits]] = True
        group[joined[group]] = level
    for name in np.unique(group):
        yield spectrum if (group == name).all() else spectrum[group[levels - 1] == name].rebased()


def _noisiest_first(spectrum: Spectrum, rng: np.random.Generator) -> Spectrum:
    """In a basis whose first bits span the subspaces that are densest with faults.

    Parity masks that no fault of such a subspace flips are rare, yet may hold most of the mean. In
    this basis they start with many zeros, which is how the estimators find them.
    """
    spectrum = spectrum.rebased(_soonest_spanned(spectrum, rng))
    units = np.eye(spectrum.rank, dtype=np.bool_)
    noise = _walsh.odd_sums(gf2.pack(units), spectrum.symptoms, spectrum.decays)
    return spectrum.mapped(units[np.argsort(-noise)])


def _soonest_spanned(spectrum: Spectrum, rng: np.random.Generator) -> Ints:
    """The terms, by how soon faults that arrive at their rates come to span them."""
    rates = np.abs(spectrum.decays) + 1e-300
    order = np.argsort(rng.standard_exponential(len(rates)) / rates)
    # A sample runs the races. Each light term in it stands for those that were left out.
    runners = order[: _RUNNERS_PER_BIT * spectrum.rank]
    rates = np.maximum(rates[runners], rates[order[len(runners) :]].sum() / len(runners))
    times = np.zeros(len(runners))
    for _ in range(_RACES):
        arrivals = rng.standard_exponential(len(rates)) / rates
        race = np.argsort(arrivals)
        levels = gf2.lengths(_walsh.rebase(spectrum.symptoms, runners[race]))
        firsts = np.searchsorted(np.maximum.accumulate(levels), np.arange(levels.max() + 1))
        times[race] += arrivals[race[firsts]][levels]
    return np.append(runners[np.argsort(times)], order[len(runners) :])
