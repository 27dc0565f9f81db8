"""The distribution of a shot's symptom s, through its Walsh-Hadamard transform.

A parity mask u picks some bits of the symptom. Its fidelity F(u) is the mean of (-1)^(u.s), and the
fidelities of all masks determine the distribution.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cpc.base import gf2
from cpc.base.arrays import Bits, Floats, Ints, Words
from cpc.circuit.gates import ANTICOMMUTE
from cpc.noise.channels import CHARACTERS
from cpc.simulate import _faults, _walsh
from cpc.simulate.faults import Faults

EXACT_BITS = 22
"""The largest rank that is transformed at once, which takes 32 MB."""

_DEAD = 100  # the decay that stands for a fidelity of zero

Places = NDArray[np.uint32]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """F(u) = exp(-2 d) (-1)^(2 t), where d and t are sums over the terms that flip the parity u.

    Attributes:
        symptoms: The symptom of each term.
        decays: What each term adds to d. A Poisson fault is one term, whose decay is its rate. A
            channel with no Pauli-Lindblad form needs negative decays too.
        sign_flips: What each term adds to t. All are zero unless a channel has a negative fidelity.
    """

    symptoms: Words
    decays: Floats
    sign_flips: Floats

    @classmethod
    def of(cls, faults: Faults) -> Self:
        """The spectrum of a fault table."""
        if not len(faults.categorical_generators):
            return cls(faults.symptoms, faults.rates, np.zeros(len(faults.rates)))
        loss = 2 * faults.categorical_probabilities @ ANTICOMMUTE
        dead = np.abs(1 - loss) < 1e-14
        logs = np.log1p(-np.where(dead, 0, np.minimum(loss, 2 - loss))) - _DEAD * dead

        def terms(exponents: Floats) -> tuple[Words, Floats]:
            weights = exponents @ CHARACTERS / 16
            weights[np.abs(weights) < 1e-14 * np.abs(weights[:, :1])] = 0
            return _faults.merge(faults.categorical_generators, np.arange(len(weights)), weights)

        (decaying, decays), (flipping, flips) = terms(logs), terms((loss > 1).astype(float))
        symptoms = np.vstack([faults.symptoms, decaying, flipping])
        return cls(
            symptoms,
            np.hstack([faults.rates, decays, np.zeros(len(flips))]),
            np.append(np.zeros(len(symptoms) - len(flips)), flips),
        ).merged()

    def __getitem__(self, terms: Bits | Ints) -> Self:
        return type(self)(self.symptoms[terms], self.decays[terms], self.sign_flips[terms])

    def merged(self) -> Self:
        """With a term for each nonzero symptom."""
        symptoms, which = gf2.distinct(self.symptoms)
        sums = (group_sums(which, values) for values in (self.decays, self.sign_flips))
        return type(self)(symptoms, *sums)[np.flatnonzero(symptoms.any(axis=1))]

    def restricted(self, words: int) -> Self:
        """The distribution of the first words of the symptom."""
        return replace(self, symptoms=self.symptoms[:, :words]).merged()

    def mapped(self, matrix: Bits) -> Self:
        """The distribution of `matrix` times the symptom."""
        return replace(self, symptoms=gf2.transform(self.symptoms, matrix))

    def rebased(self, order: Ints | None = None) -> Self:
        """The terms in `order`, and in the basis of the first independent ones."""
        order = np.arange(len(self.decays)) if order is None else order
        symptoms = _walsh.rebase(np.ascontiguousarray(self.symptoms), order)
        return type(self)(symptoms, self.decays[order], self.sign_flips[order])

    @cached_property
    def levels(self) -> Ints:
        """For each term, the position of the highest bit that it flips, counted from 1."""
        return gf2.lengths(self.symptoms)

    @cached_property
    def rank(self) -> int:
        """The number of independent bits, if the spectrum is rebased."""
        return int(self.levels.max(initial=0))

    @cached_property
    def signed(self) -> bool:
        """Whether any fidelity can be negative."""
        return bool(self.sign_flips.any())

    @cached_property
    def strength(self) -> float:
        """The total decay. For Poisson faults it is the mean number of faults in a shot."""
        return float(np.abs(self.decays).sum())

    @property
    def rounding(self) -> float:
        """How far floating point can move a probability."""
        return 2e-15 * self.strength

    @property
    def offset(self) -> float:
        """What `fidelities` leaves out: 1 under weak noise, so that small errors keep digits."""
        return float(self.strength < 1 and not self.signed)

    def exponents(self, places: Places, bits: int) -> Floats:
        """log |F| at the 2^bits parity masks of a fold.

        A fold is a linear map that gives each term a place: `bits` low bits, and a sign in bit 31.
        """
        return _odd_sums(places, bits, -2 * self.decays)

    def fidelities(self, places: Places, bits: int, exponents: Floats | None = None) -> Floats:
        """F less `offset` at the parity masks of a fold. It overwrites `exponents`, if given."""
        values = self.exponents(places, bits) if exponents is None else exponents
        (np.expm1 if self.offset else np.exp)(values, out=values)
        if self.signed:
            values *= signs(_odd_sums(places, bits, self.sign_flips))
        return values

    def probabilities(self, places: Places, bits: int) -> Floats:
        """The probability of each place that a fold without signs can give to the symptom."""
        values = self.fidelities(places, bits)
        _walsh.transform(values)
        values /= len(values)
        values[0] += self.offset
        return np.maximum(values, 0, out=values)

    def basis(self) -> Words:
        """Symptoms that span all others, in reduced row echelon form."""
        firsts = np.unique(self.rebased().levels, return_index=True)[1]
        bits = gf2.unpack(self.symptoms[firsts], 64 * self.symptoms.shape[1])
        return gf2.pack(gf2.row_reduce(bits)[0])

    def law(self, basis: Words) -> Floats:
        """The probability of each row of `gf2.span(basis)`, for the result of `basis`."""
        places = np.zeros(len(self.decays), dtype=np.uint32)
        for bit, row in enumerate(gf2.unpack(basis, 64 * basis.shape[1])):
            word, shift = divmod(int(row.argmax()), 64)
            places |= (self.symptoms[:, word] >> shift & 1).astype(np.uint32) << bit
        return self.probabilities(places, len(basis))


def signs(sign_flips: Floats) -> Floats:
    """(-1)^(2 t) for each sum t of `Spectrum.sign_flips`."""
    result: Floats = 1 - np.rint(2 * sign_flips) % 2 * 2
    return result


def group_sums(groups: Ints, values: Floats, least: int = 0) -> Floats:
    """The sum of `values` in each of the numbered `groups`, padded to the length `least`."""
    return np.asarray(np.bincount(groups, values, least), dtype=np.float64)


def _odd_sums(places: Places, bits: int, weights: Floats) -> Floats:
    """`_walsh.odd_sums` at all the parity masks of a fold, by one transform."""
    values = np.zeros(1 << bits)
    _walsh.scatter(places, weights / -2, values)
    values[0] += weights.sum() / 2
    _walsh.transform(values)
    return values
