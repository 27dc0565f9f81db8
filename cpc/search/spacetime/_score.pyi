from cpc.base.arrays import Ints, Words
from cpc.search.spacetime.landscape import Ancillas, Sites, Slots

class Scorer:
    def __init__(
        self, sites: Sites, slots: Slots, ancillas: Ancillas, code: Words, bits: int
    ) -> None:
        """`code` has a row per check: its mark on a syndrome, then on the broken rules."""

    def put(self, check: int, seat: int, terms: Ints) -> None:
        """Replace a check by these terms, in time order. Without terms it is absent."""

    def score(self) -> tuple[float, float]:
        """-ln of the share of accepted shots that are free of faults, and -ln of that of all."""
