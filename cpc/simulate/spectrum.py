"""The law of a shot's signature s, through its fidelities F(u) = E (-1)^(u.s) at frequencies u."""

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
"""The largest rank that is transformed whole: 32 MB."""

_DEAD = 100  # the decay that stands for a fidelity of zero

Places = NDArray[np.uint32]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """F(u) = exp(-2 d) (-1)^(2 t), where d and t sum over the terms with odd u.signature.

    A Poisson fault is a term whose decay is its rate. Other channels need negative decays, and
    turns if they have a negative fidelity.
    """

    signatures: Words
    decays: Floats
    turns: Floats

    @classmethod
    def of(cls, faults: Faults) -> Self:
        if not len(faults.whole_generators):
            return cls(faults.signatures, faults.rates, np.zeros(len(faults.rates)))
        loss = 2 * faults.whole_probabilities @ ANTICOMMUTE
        dead = np.abs(1 - loss) < 1e-14
        logs = np.log1p(-np.where(dead, 0, np.minimum(loss, 2 - loss))) - _DEAD * dead

        def terms(exponents: Floats) -> tuple[Words, Floats]:
            weights = exponents @ CHARACTERS / 16
            weights[np.abs(weights) < 1e-14 * np.abs(weights[:, :1])] = 0
            return _faults.merge(faults.whole_generators, np.arange(len(weights)), weights)

        (decaying, decays), (turning, turns) = terms(logs), terms((loss > 1).astype(float))
        signatures = np.vstack([faults.signatures, decaying, turning])
        return cls(
            signatures,
            np.hstack([faults.rates, decays, np.zeros(len(turns))]),
            np.append(np.zeros(len(signatures) - len(turns)), turns),
        ).merged()

    def __getitem__(self, terms: Bits | Ints) -> Self:
        return type(self)(self.signatures[terms], self.decays[terms], self.turns[terms])

    def merged(self) -> Self:
        """With a term for each nonzero signature."""
        signatures, which = gf2.distinct(self.signatures)
        sums = (group_sums(which, values) for values in (self.decays, self.turns))
        return type(self)(signatures, *sums)[np.flatnonzero(signatures.any(axis=1))]

    def restricted(self, words: int) -> Self:
        """The law of the first words of the signature."""
        return replace(self, signatures=self.signatures[:, :words]).merged()

    def mapped(self, matrix: Bits) -> Self:
        """The law of `matrix` times the signature."""
        return replace(self, signatures=gf2.transform(self.signatures, matrix))

    def rebased(self, order: Ints | None = None) -> Self:
        """The terms in `order`, and in the basis of the first independent ones."""
        order = np.arange(len(self.decays)) if order is None else order
        signatures = _walsh.rebase(np.ascontiguousarray(self.signatures), order)
        return type(self)(signatures, self.decays[order], self.turns[order])

    @cached_property
    def levels(self) -> Ints:
        return gf2.lengths(self.signatures)

    @cached_property
    def rank(self) -> int:
        """Of a rebased spectrum."""
        return int(self.levels.max(initial=0))

    @cached_property
    def signed(self) -> bool:
        return bool(self.turns.any())

    @cached_property
    def strength(self) -> float:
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
        """log |F| at the 2^bits frequencies of a fold.

        A fold is a linear map that gives each term a place: `bits` low bits, and a sign in bit 31.
        """
        return _odd_sums(places, bits, -2 * self.decays)

    def fidelities(self, places: Places, bits: int, exponents: Floats | None = None) -> Floats:
        """F less `offset` at the frequencies of a fold. It overwrites `exponents`, if given."""
        values = self.exponents(places, bits) if exponents is None else exponents
        (np.expm1 if self.offset else np.exp)(values, out=values)
        if self.signed:
            values *= signs(_odd_sums(places, bits, self.turns))
        return values

    def probabilities(self, places: Places, bits: int) -> Floats:
        """The probability of each image of the signature under a fold without signs."""
        values = self.fidelities(places, bits)
        _walsh.transform(values)
        values /= len(values)
        values[0] += self.offset
        return np.maximum(values, 0, out=values)

    def basis(self) -> Words:
        """Signatures that span all others, in reduced row echelon form."""
        firsts = np.unique(self.rebased().levels, return_index=True)[1]
        bits = gf2.unpack(self.signatures[firsts], 64 * self.signatures.shape[1])
        return gf2.pack(gf2.row_reduce(bits)[0])

    def law(self, basis: Words) -> Floats:
        """The probability of each row of `gf2.span(basis)`, for the result of `basis`."""
        places = np.zeros(len(self.decays), dtype=np.uint32)
        for bit, row in enumerate(gf2.unpack(basis, 64 * basis.shape[1])):
            word, shift = divmod(int(row.argmax()), 64)
            places |= (self.signatures[:, word] >> shift & 1).astype(np.uint32) << bit
        return self.probabilities(places, len(basis))


def signs(turns: Floats) -> Floats:
    result: Floats = 1 - np.rint(2 * turns) % 2 * 2
    return result


def group_sums(groups: Ints, values: Floats, least: int = 0) -> Floats:
    return np.asarray(np.bincount(groups, values, least), dtype=np.float64)


def _odd_sums(places: Places, bits: int, weights: Floats) -> Floats:
    """`_walsh.odd_sums` at all the frequencies of a fold, by one transform."""
    values = np.zeros(1 << bits)
    _walsh.scatter(places, weights / -2, values)
    values[0] += weights.sum() / 2
    _walsh.transform(values)
    return values
