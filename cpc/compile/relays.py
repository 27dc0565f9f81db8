"""Checks whose qubit is two steps from the data, and takes turns with the qubit in between.

Let u and v be the two checks' control bits. The near qubit holds the one whose turn it is, and the
far qubit holds u XOR v. A CX from the far qubit to the near one then hands over the turn.
"""

import numpy as np

from cpc.base.arrays import Bits, Ints
from cpc.circuit.circuit import FIRST, GATE, NONE, SECOND, Part, operations
from cpc.circuit.gates import Gate


def with_relays(
    ops: Ints, detectors: Bits, pairs: Ints, first_wire: int, first_bit: int
) -> tuple[Ints, Bits]:
    """The operations and detectors of a circuit in which every check qubit touched the data.

    Args:
        pairs: A row for each far check, with its number and that of the near one.
        first_wire: The wire of check 0.
        first_bit: The classical bit of check 0.
    """
    ops, detectors = ops.copy(), detectors.copy()
    for pair in pairs:
        far, near = first_wire + pair
        own = np.isin(ops[:, FIRST], (far, near))
        terms = np.flatnonzero(own & (ops[:, SECOND] != NONE))
        turns = ops[terms, FIRST]
        # A check's phase gate acts on its control bit, so it must come in that check's turn.
        phases = np.flatnonzero(own & np.isin(ops[:, GATE], (Gate.S, Gate.SDG, Gate.Z)))
        before = [terms[turns == wire][0] for wire in ops[phases, FIRST]]
        changes = terms[1:][np.diff(turns) != 0]
        ops[terms, FIRST] = ops[phases, FIRST] = near
        handovers = operations(Gate.CX, [far] * len(changes), near, part=Part.LEFT, check=pair[0])
        at, added = (
            np.array([*changes, *before], dtype=np.int64),
            np.vstack([handovers, ops[phases]]),
        )
        ops = np.delete(np.insert(ops, at, added, axis=0), phases, axis=0)
        # X on the far qubit flips the resting bit alone, and X on both flips the other.
        for check in pair:
            detectors[check, first_bit + pair] = True, first_wire + check == turns[-1]
    return ops, detectors
