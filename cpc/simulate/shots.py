"""Drawing one chunk of shots from a fault table."""

import math

import numpy as np

from cpc.base.arrays import Words
from cpc.compile.decoding import Corrector
from cpc.simulate import _kernel
from cpc.simulate.faults import Faults

_FAULTS_PER_CHUNK = 2**21  # a millisecond or two: Ctrl-C is prompt and start-up is negligible
_WORDS_PER_CHUNK = 2**16  # of whole signatures, so that they stay in cache


class ShotSource:
    """Threads may share one, each with its own generator."""

    def __init__(self, faults: Faults, instructions: int = _kernel.BEST_INSTRUCTIONS) -> None:
        self.faults = faults
        self.rate = float(faults.rates.sum())
        error_bits = faults.observables + 64 * faults.bound
        self._table = _kernel.AliasTable(
            faults.signatures, faults.rates, faults.detectors, error_bits, instructions
        )
        # The Poisson law of a shot's number of faults, less tails that hold under 1e-20.
        reach = 10 * math.sqrt(self.rate) + 15 if self.rate else 0
        self._fewest = max(0, math.floor(self.rate - reach))
        numbers = np.arange(self._fewest + 1, math.ceil(self.rate + reach) + 1)
        logs = np.append(0, np.cumsum(np.log(self.rate / numbers)))
        self._law = np.exp(logs - logs.max())
        self._law /= self._law.sum()

    def chunk_size(self, whole: bool) -> int:
        """Shots for one call, of `signatures` if `whole` and otherwise of `count`."""
        faults, size = self.faults, _FAULTS_PER_CHUNK / max(self.rate, 1e-9)
        if whole or len(faults.whole_generators):
            rate = self.rate + faults.whole_probabilities[:, 1:].sum()
            size = min(
                _FAULTS_PER_CHUNK / max(rate, 1), _WORDS_PER_CHUNK / faults.signatures.shape[1]
            )
        return max(1, int(size))

    def signatures(self, shots: int, rng: np.random.Generator) -> Words:
        faults, state = self.faults, _state(rng)
        drawn = np.zeros((shots, faults.signatures.shape[1]), dtype=np.uint64)
        self._table.scatter(state, rng.poisson(self.rate * shots), drawn)
        _kernel.scatter_whole(state, faults.whole_generators, faults.whole_probabilities, drawn)
        return drawn

    def count(
        self, shots: int, rng: np.random.Generator, corrector: Corrector | None = None
    ) -> tuple[int, int]:
        """How many of `shots` are accepted, and how many of those have a logical error."""
        if corrector is None and not len(self.faults.whole_generators):
            return self._table.count(_state(rng), self._fewest, rng.multinomial(shots, self._law))
        syndromes, errors = np.hsplit(self.signatures(shots, rng), [self.faults.syndrome_words])
        if corrector is None:
            keep = np.asarray(~syndromes.any(axis=1))
        else:
            keep, flips = corrector.correct(syndromes)
            errors[:, : flips.shape[1]] ^= flips
        return int(keep.sum()), int((keep & errors.any(axis=1)).sum())


def _state(rng: np.random.Generator) -> Words:
    return np.asarray(rng.bit_generator.random_raw(_kernel.STATE_WORDS))
