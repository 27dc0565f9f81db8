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

DECAY, NEGATIVE, ZERO = range(3)
Places = NDArray[np.uint32]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Terms, each of which adds twice its weight to a sum at every u with odd u.signature.

    There is a sum for each kind of term. F(u) is exp(-DECAY), times -1 if NEGATIVE is odd, or 0 if
    ZERO is positive. A Poisson fault is a DECAY term whose weight is its rate.
    """

    signatures: Words
    weights: Floats
    kinds: Ints

    @classmethod
    def of(cls, faults: Faults) -> Self:
        parts = [(faults.signatures, faults.rates, DECAY)]
        if len(faults.whole_generators):
            loss = 2 * faults.whole_probabilities @ ANTICOMMUTE
            zero = np.abs(1 - loss) < 1e-14
            decay = -np.log1p(-np.where(zero, 0, np.minimum(loss, 2 - loss)))
            # Any positive count marks a zero. A large one ranks it as the strong noise that it is.
            for kind, sums in enumerate((decay, (loss > 1) & ~zero, 64 * zero)):
                weights = sums @ CHARACTERS / -16
                weights[np.abs(weights) < 1e-14 * np.abs(weights[:, :1])] = 0
                merged = _faults.merge(faults.whole_generators, np.arange(len(sums)), weights)
                parts.append((*merged, kind))
        signatures, rates, kinds = zip(*parts, strict=True)
        return cls(
            np.vstack(signatures), np.hstack(rates), np.repeat(kinds, [len(r) for r in rates])
        )

    def __getitem__(self, terms: Bits | Ints) -> Self:
        return type(self)(self.signatures[terms], self.weights[terms], self.kinds[terms])

    def restricted(self, words: int) -> Self:
        """The law of the first words of the signature."""
        cut = replace(self, signatures=self.signatures[:, :words])
        return cut[np.flatnonzero(cut.signatures.any(axis=1))]

    def rebased(self, order: Ints | None = None) -> tuple[Self, Ints]:
        """The terms in `order` and in the basis of the first independent ones; their lengths."""
        order = np.arange(len(self.weights)) if order is None else order
        signatures, levels = _walsh.rebase(np.ascontiguousarray(self.signatures), order)
        return type(self)(signatures, self.weights[order], self.kinds[order]), levels

    @cached_property
    def signed(self) -> bool:
        """Whether a fidelity can be zero or negative."""
        return bool(self.kinds.any())

    @cached_property
    def strength(self) -> float:
        return float(np.abs(self.weights).sum())

    @property
    def rounding(self) -> float:
        """How far floating point can move a probability."""
        return 2e-15 * self.strength

    @property
    def offset(self) -> float:
        """What `fidelities` leaves out: 1 under weak noise, so that small errors keep digits."""
        return float(self.strength < 1 and not self.signed)

    def exponents(self, places: Places, bits: int, kind: int = DECAY) -> Floats:
        """Minus the sum of a kind, at the 2^bits frequencies of a fold.

        A fold is a linear map that gives each term a place: `bits` low bits, and a sign in bit 31.
        """
        weights = self.weights * (self.kinds == kind) if self.signed else self.weights
        values = np.zeros(1 << bits)
        _walsh.scatter(places, weights, values)
        values[0] -= weights.sum()
        _walsh.transform(values)
        return values

    def fidelities(self, places: Places, bits: int, exponents: Floats | None = None) -> Floats:
        """F less `offset` at the frequencies of a fold. It overwrites `exponents`, if given."""
        values = self.exponents(places, bits) if exponents is None else exponents
        (np.expm1 if self.offset else np.exp)(values, out=values)
        if self.signed:
            values[np.rint(self.exponents(places, bits, NEGATIVE)) % 2 == 1] *= -1
            values[self.exponents(places, bits, ZERO) < -1] = 0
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
        firsts = np.unique(self.rebased()[1], return_index=True)[1]
        bits = gf2.unpack(self.signatures[firsts], 64 * self.signatures.shape[1])
        return gf2.pack(gf2.row_reduce(bits)[0])

    def law(self, basis: Words) -> Floats:
        """The probability of each row of `gf2.span(basis)`, for the result of `basis`."""
        places = np.zeros(len(self.weights), dtype=np.uint32)
        for bit, row in enumerate(gf2.unpack(basis, 64 * basis.shape[1])):
            word, shift = divmod(int(row.argmax()), 64)
            places |= (self.signatures[:, word] >> shift & 1).astype(np.uint32) << bit
        return self.probabilities(places, len(basis))
