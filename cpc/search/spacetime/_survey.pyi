from typing import Any

from cpc.base.arrays import Ints
from cpc.search.spacetime._score import Scorer

class Surveyor(Scorer):
    def survey(self, window: Ints, phase: float) -> Any:
        """What a `Proposer` needs to add a check on these slots to the set that was last scored."""
