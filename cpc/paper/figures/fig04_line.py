"""Fig. 4. Checks on a line, as the compiler builds them. (a) The check qubits walk through the
data. (b) Flags start beside their check qubits and are then sorted away. (c-f) A controlled Pauli
and a SWAP take three CX for the identity and two for X, Y and Z.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.circuit.circuit import Part
from cpc.paper.diagram import draw
from cpc.paper.wiring import block, circuit_rows, example, gates, ideal_block, item, panel, wires
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    plain, flagged = (
        example(3, kind=kind, connectivity="line") for kind in ("two_sided", "flagged")
    )
    flags = circuit_rows(flagged, until=Part.LEFT)
    panels = [
        panel("(a) left checks", circuit_rows(plain, until=Part.PAYLOAD)),
        panel(
            "(b) left side of the flags", [r for r in flags if r["first"] < 2 * flagged.checks], 1
        ),
    ]
    for number, (title, letter) in enumerate(zip("cdef", "IXYZ", strict=True)):
        rows = [*wires("input", ["$C$", "$D$"]), *ideal_block(letter), item("equals", 0, 1)]
        rows += gates(block(letter)) + wires("output", ["$D$", "$C$"])
        panels.append(panel(f"({title}) controlled {letter} and SWAP", rows, 1 + (number > 0)))
    return pd.concat(panels)
