from typing import Any

from cpc.base.arrays import Floats, Ints

class Proposer:
    def __init__(
        self,
        window: Ints,
        survey: Any,
        clock: Floats,
        prices: tuple[float, float, float, float],
        seed: int,
    ) -> None:
        """`prices` are the rates of a gate's fault that its own check misses and of an X on the
        waiting ancilla, then what a gate and a second of waiting cost in lost shots."""

    def propose(self, old: Ints, distance: int, rounds: int, kept: int) -> list[Ints]:
        """The `kept` best checks that treat at least `distance` sampled faults unlike `old`."""
