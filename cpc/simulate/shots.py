"""Drawing one chunk of shots from a fault table.

A sum of Poisson processes is one too. So each fault's rate splits exactly into equal slots of a
flat table and a remainder, and shots are sorted by how many faults they get from each.
"""

import math

import numpy as np

from cpc.base.arrays import Floats, Ints, Words
from cpc.shots.decoding import Corrector
from cpc.simulate import _kernel
from cpc.simulate.faults import Faults

_CHUNKS = 64  # enough to share evenly among threads
_FEWEST_FAULTS, _MOST_FAULTS = 2**21, 2**25  # in a chunk: start-up is negligible, Ctrl-C prompt
_MOST_WORDS = 2**16  # of symptoms in a chunk, so that they stay in cache
_FEWEST_SLOTS, _MOST_SLOTS = 2**12, 2**17  # for the first and second level of cache


class ShotSource:
    """Draws shots from a fault table. Threads may share one, each with its own generator."""

    def __init__(self, faults: Faults, instructions: int = _kernel.BEST_INSTRUCTIONS) -> None:
        self.faults = faults
        self.rate = float(faults.rates.sum())
        slots, slot_rate = _apportion(faults.rates)
        rest = np.maximum(faults.rates - slots * slot_rate, 0)
        error_bits = faults.observables + 64 * faults.bound
        self._tables = _kernel.Tables(
            faults.symptoms, slots, rest, faults.detectors, error_bits, instructions
        )
        self._flat, self._alias = _poisson(slots.sum() * slot_rate), _poisson(rest.sum())

    def chunk_size(self, shots: int, corrected: bool) -> int:
        """How many of `shots` to give to one call of `count`."""
        faults = self.faults
        if corrected or len(faults.categorical_generators):
            rate = self.rate + faults.categorical_probabilities[:, 1:].sum()
            # Seeded results depend on the size, so a hash of the logical error must not change it.
            words = faults.syndrome_words + -(-faults.observables // 64) + faults.bound
            words = max(words, faults.symptoms.shape[1], 1)
            size = min(_MOST_FAULTS / max(rate, 1), _MOST_WORDS / words)
        else:
            rate = max(self.rate, 1e-9)
            size = min(max(shots / _CHUNKS, _FEWEST_FAULTS / rate), _MOST_FAULTS / rate)
        return max(1, int(size))

    def symptoms(self, shots: int, rng: np.random.Generator, *, ordered: bool = False) -> Words:
        """The symptom of each shot, shuffled unless `ordered` by their number of faults."""
        faults, state = self.faults, _state(rng)
        drawn = np.zeros((shots, faults.symptoms.shape[1]), dtype=np.uint64)
        self._tables.draw(state, self._classes(shots, rng), drawn)
        _kernel.scatter_categorical(
            state, faults.categorical_generators, faults.categorical_probabilities, drawn
        )
        return drawn if ordered else drawn.take(rng.permutation(shots), axis=0)

    def count(
        self, shots: int, rng: np.random.Generator, corrector: Corrector | None = None
    ) -> tuple[int, int]:
        """How many of `shots` are accepted, and how many of those have a logical error."""
        if corrector is None and not len(self.faults.categorical_generators):
            return self._tables.draw(_state(rng), self._classes(shots, rng), None)
        drawn = self.symptoms(shots, rng, ordered=True)
        syndromes, errors = np.hsplit(drawn, [self.faults.syndrome_words])
        if corrector is None:
            keep = np.asarray(~syndromes.any(axis=1))
        else:
            keep, flips = corrector.correct(syndromes)
            errors[:, : flips.shape[1]] ^= flips
        return int(keep.sum()), int((keep & errors.any(axis=1)).sum())

    def _classes(self, shots: int, rng: np.random.Generator) -> Ints:
        """Rows of a number of flat faults, one of alias faults, and how many shots have both."""
        (flat, flat_law), (alias, alias_law) = self._flat, self._alias
        by_flat = rng.multinomial(shots, flat_law)
        counts = rng.multinomial(by_flat[by_flat > 0], alias_law)
        rows, columns = np.nonzero(counts)
        return np.stack([flat[by_flat > 0][rows], alias[columns], counts[rows, columns]], axis=1)


def _apportion(rates: Floats) -> tuple[Ints, float]:
    """Slots for each fault, a power of two in all, and the highest rate that a slot can have."""
    if not len(rates):
        return np.zeros(0, dtype=np.int64), 0.0
    size = min(max(1 << (4 * len(rates)).bit_length(), _FEWEST_SLOTS), _MOST_SLOTS)
    shares = rates / rates.sum()
    short, enough = size, size + len(rates) + 1  # rounding down loses under one slot per fault
    for _ in range(4):
        middle = (short + enough) // 2
        fills = np.floor(shares * middle).sum() >= size
        short, enough = (short, middle) if fills else (middle, enough)
    ends = np.minimum(np.cumsum((shares * enough).astype(np.int64)), size)
    return np.diff(ends, prepend=0), float(rates.sum()) / enough


def _poisson(rate: float) -> tuple[Ints, Floats]:
    """Numbers of faults and their probabilities, less tails that hold under 1e-20."""
    reach = 10 * math.sqrt(rate) + 15 if rate else 0
    numbers = np.arange(max(0, math.floor(rate - reach)), math.ceil(rate + reach) + 1)
    logs = np.append(0, np.cumsum(np.log(rate / numbers[1:])))
    law = np.exp(logs - logs.max())
    return numbers, law / law.sum()


def _state(rng: np.random.Generator) -> Words:
    return np.asarray(rng.bit_generator.random_raw(_kernel.STATE_WORDS))
