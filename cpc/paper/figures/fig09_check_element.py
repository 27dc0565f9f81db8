"""Fig. 9. (a) An X element of a left check on a line and (b) its two gates, with their noise as
filled boxes. The extended model (c) pushes the noise to the start, where it is one channel. (d) An
error that is already on the check qubit is (e) pushed through too, and leaves a term on the data.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.circuit.circuit import Circuit
from cpc.circuit.paulis import LETTERS, Y, conjugate, single
from cpc.paper.diagram import draw
from cpc.paper.wiring import block, gates, ideal_block, item, panel, wires
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    built, noise = gates(block("X")), item("noise", 0, 1)
    [pushed] = conjugate(Circuit(2, block("X")), single(Y, [1], 2), backward=True).paulis
    errors = [item("error", wire, label=LETTERS[letter]) for wire, letter in enumerate(pushed)]
    circuits = {
        "(a) ideal": ideal_block("X"),
        "(b) with noise": [row for gate in built for row in (gate, noise)],
        "(c) one channel": [noise, *built],
        "(d) an error on C": [noise, *built, item("error", 1, label=LETTERS[Y])],
        "(e) pushed through": [noise, *errors, *built],
    }
    ends = wires("input", ["$C$", "$D$"]) + wires("output", ["$D$", "$C$"])
    return pd.concat(
        panel(title, ends + rows, number // 3)
        for number, (title, rows) in enumerate(circuits.items())
    )
