from cpc.base.arrays import Floats, Ints, Words

STATE_WORDS: int
BEST_INSTRUCTIONS: int
"""What this processor has: 0 for portable code, 1 for AVX2, 2 for AVX-512."""

class AliasTable:
    """Draws faults in proportion to their rates. Threads may share one."""

    def __init__(
        self, signatures: Words, rates: Floats, detectors: int, error_bits: int, instructions: int
    ) -> None: ...
    def count(self, state: Words, fewest: int, shots: Ints) -> tuple[int, int]:
        """The accepted shots and their errors, where `shots[i]` have `fewest + i` faults."""

    def scatter(self, state: Words, faults: int, shots: Words) -> None:
        """XOR the signature of each of `faults` faults into a random row of `shots`."""

def scatter_whole(state: Words, generators: Words, probabilities: Floats, shots: Words) -> None:
    """Apply each channel to each row of `shots`."""

def random_words(state: Words, instructions: int, count: int) -> Words:
    """Draw `count` words and return the last batch: the generator alone, to test and to time."""
