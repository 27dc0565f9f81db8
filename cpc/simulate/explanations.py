"""For each syndrome, the likeliest logical error and how sure that is."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Floats, Ints, Words
from cpc.simulate.faults import Faults
from cpc.simulate.spectrum import EXACT_BITS, Spectrum, group_sums

_MOST_PAIRS = 2**19


@dataclass(frozen=True, eq=False)
class Explanations:
    """A decoder's table, with a row for the zero syndrome and for each that has an explanation.

    Attributes:
        syndromes: The syndromes, in the order of their digests.
        errors: The likeliest logical error of each. That of the zero syndrome is none.
        confidences: A lower bound on the probability of that error, given the syndrome.
    """

    syndromes: Words
    errors: Words
    confidences: Floats

    def __getitem__(self, rows: Bits | Ints) -> Self:
        return type(self)(self.syndromes[rows], self.errors[rows], self.confidences[rows])

    def find(self, syndromes: Words) -> tuple[Ints, Bits]:
        """The row of each syndrome, or that of zero, and whether it has one."""
        rows = np.searchsorted(self._keys, gf2.digest(syndromes)) % len(self._keys)
        found = np.asarray((self.syndromes[rows] == syndromes).all(axis=1))
        return rows * found, found

    @cached_property
    def _keys(self) -> Words:
        return gf2.digest(self.syndromes)


class _Candidates(NamedTuple):
    syndromes: Words
    errors: Words
    joint: Floats  # at most the probability of both
    marginal: Floats  # at least that of the syndrome


def explain(faults: Faults, exact_bits: int = EXACT_BITS) -> Explanations:
    """The table of a decoder for these faults.

    Args:
        faults: The fault table.
        exact_bits: Up to this many independent bits the table is that of maximum likelihood. Beyond
            them it lists what one or two faults explain.
    """
    spectrum = Spectrum.of(faults)
    basis = spectrum.basis()
    if len(basis) <= exact_bits:
        best = _from_the_law(spectrum, basis, faults.syndrome_words)
    else:
        best = _from_few_faults(faults, spectrum.restricted(faults.syndrome_words), exact_bits)
    confidences = best.joint / (best.marginal + spectrum.rounding + 1e-300)
    rows = np.flatnonzero((best.joint > spectrum.rounding) | ~best.syndromes.any(axis=1))
    rows = rows[np.argsort(gf2.digest(best.syndromes[rows]))]
    return Explanations(best.syndromes, best.errors, np.minimum(confidences, 1))[rows]


def _from_the_law(spectrum: Spectrum, basis: Words, words: int) -> _Candidates:
    """Maximum likelihood. In echelon form the rows of the basis that have no syndrome come last."""
    detected, undetected = map(gf2.span, np.split(basis, [basis[:, :words].any(axis=1).sum()]))
    law = spectrum.law(basis).reshape(len(undetected), len(detected))
    best = law.argmax(axis=0)
    best[0] = 0
    syndromes, errors = np.hsplit(detected ^ undetected[best], [words])
    return _Candidates(syndromes, errors, law[best, np.arange(len(detected))], law.sum(axis=0))


def _from_few_faults(faults: Faults, detected: Spectrum, bits: int) -> _Candidates:
    """The likeliest error that one or two faults explain."""
    symptoms, chances = _few_faults(faults)
    symptoms, which = gf2.distinct(symptoms)
    chances = group_sums(which, chances)
    syndromes, which = gf2.distinct(symptoms[:, : faults.syndrome_words])
    preference = np.where(symptoms.any(axis=1), chances, np.inf)
    top = np.zeros(len(syndromes))
    np.maximum.at(top, which, preference)
    best = np.empty(len(syndromes), dtype=np.int64)
    winners = np.flatnonzero(preference == top[which])
    best[which[winners]] = winners
    # A syndrome is no likelier than its place in a fold, less what others are known to add.
    fold = _fold(detected, bits)
    terms, places = (_places(rows, fold) for rows in (detected.symptoms, syndromes))
    listed = group_sums(which, chances)
    unlisted = detected.probabilities(terms.astype(np.uint32), len(fold))
    np.subtract.at(unlisted, places, listed)
    errors = symptoms[best, faults.syndrome_words :]
    return _Candidates(syndromes, errors, chances[best], listed + np.maximum(unlisted[places], 0))


def _fold(detected: Spectrum, bits: int) -> Bits:
    """A map to at most `bits` bits, which tells all syndromes apart if that many can."""
    width = 64 * detected.symptoms.shape[1]
    basis = gf2.unpack(detected.basis(), width)
    mixing = np.random.default_rng(0).random((min(bits, len(basis)), len(basis))) < 0.5
    mixing[:, : len(mixing)] = np.eye(len(mixing), dtype=np.bool_)
    return gf2.multiply(mixing, gf2.solver(basis.T))


def _places(syndromes: Words, fold: Bits) -> Ints:
    return np.asarray(gf2.transform(syndromes, fold).sum(axis=1), dtype=np.int64)


def _few_faults(faults: Faults) -> tuple[Words, Floats]:
    """The symptom and probability of no fault, of each alone, and of the likeliest pairs."""
    categorical = faults.categorical_probabilities
    # A Poisson fault happens an odd number of times at odds of tanh(rate).
    odds = np.tanh(faults.rates)
    none = np.prod(1 / (1 + odds)) * np.prod(categorical[:, 0])
    channel, pauli = np.nonzero(categorical * (np.arange(16) > 0) * (none > 0))
    picked = faults.categorical_generators[channel]
    picked[pauli[:, None] >> np.arange(4) & 1 == 0] = 0
    symptoms = np.vstack([faults.symptoms, np.bitwise_xor.reduce(picked, axis=1)])
    source = np.append(~np.arange(len(odds)), channel)
    odds = np.append(odds, categorical[channel, pauli] / categorical[channel, 0])
    first, second = _likeliest_pairs(odds)
    possible = source[first] != source[second]  # a categorical channel has one fault at most
    first, second = first[possible], second[possible]
    zero = np.zeros((1, symptoms.shape[1]), dtype=np.uint64)
    return (
        np.vstack([zero, symptoms, symptoms[first] ^ symptoms[second]]),
        none * np.hstack([1, odds, odds[first] * odds[second]]),
    )


def _likeliest_pairs(odds: Floats) -> tuple[Ints, Ints]:
    order = np.argsort(-odds)
    costs, ranks = -np.log(odds[order]), np.arange(len(odds))

    def partners(limit: float) -> Ints:
        """For each fault, how many likelier ones make a pair with it that costs under `limit`."""
        return np.minimum(np.searchsorted(costs, limit - costs), ranks)

    low, high = 2 * costs.min(initial=0), 2 * costs.max(initial=0) + 1
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if partners(middle).sum() <= _MOST_PAIRS else (low, middle)
    counts = partners(low)
    second = np.repeat(ranks, counts)
    return order[np.arange(len(second)) - (counts.cumsum() - counts)[second]], order[second]


@dataclass(frozen=True, eq=False)
class Lookup:
    """Corrects each syndrome by its row of a table.

    Attributes:
        table: The syndromes to correct.
        keep_unknown: Whether a shot whose syndrome has no row is kept as it is, or rejected.
    """

    table: Explanations
    keep_unknown: bool

    def correct(self, syndromes: Words) -> tuple[Bits, Words]:
        rows, found = self.table.find(syndromes)
        return found | self.keep_unknown, self.table.errors[rows]
