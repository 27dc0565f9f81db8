from cpc.base.arrays import Floats, Ints, Words

STATE_WORDS: int
BEST_INSTRUCTIONS: int
"""What this processor has: 0 for portable code, 1 for AVX2, 2 for AVX-512."""

class Tables:
    """Fault i has `slots[i]` slots of the flat table, and the weight `rest[i]` in the alias table.

    The slots add up to a power of two. Threads may share one.
    """

    def __init__(
        self,
        symptoms: Words,
        slots: Ints,
        rest: Floats,
        detectors: int,
        error_bits: int,
        instructions: int,
    ) -> None: ...
    def draw(self, state: Words, classes: Ints, out: Words | None) -> tuple[int, int]:
        """Draw shots: each class is a number of flat faults, of alias faults, and of shots.

        Writes their symptoms into the zeros of `out`, or else counts accepted shots and errors.
        """

def scatter_categorical(
    state: Words, generators: Words, probabilities: Floats, shots: Words
) -> None:
    """Apply each channel to each row of `shots`."""

def random_words(state: Words, instructions: int, count: int) -> Words:
    """Draw `count` words and return the last batch: the generator alone, to test and to time."""
