"""The circuit value: one integer row per operation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np

from cpc.base.arrays import Bits, Ints
from cpc.circuit.gates import AXIS, Gate

COLUMNS = ("gate", "first", "second", "argument", "part", "check", "element")
GATE, FIRST, SECOND, ARGUMENT, PART, CHECK, ELEMENT = range(len(COLUMNS))
NONE = -1
PICOSECOND = 1e-12


class Part(IntEnum):
    """What an operation is there for. Stored circuits hold these numbers."""

    PAYLOAD = 0
    LEFT = 1
    RIGHT = 2
    FLAG_LEFT = 3
    FLAG_RIGHT = 4
    FLAG_SWAP = 5
    READOUT = 6
    WAIT = 7  # idle time, other than between two payload gates
    PADDING = 8  # time before a qubit starts and after it ends, which does it no harm


@dataclass(frozen=True, eq=False)
class Circuit:
    """Operations in time order, with the columns in `COLUMNS`.

    `second` is NONE on one qubit. `argument` is a rotation's index into `angles`, a measurement's
    classical bit, or a delay in picoseconds (negative, it counts the dt of a device that is not yet
    known); a barrier has a row per qubit, and `argument` counts its remaining rows. `check` and
    `element` say for which check, and on which of the payload's wires, an added gate acts.
    """

    num_qubits: int
    ops: Ints
    angles: tuple[Any, ...] = ()  # floats or Qiskit parameter expressions

    def __len__(self) -> int:
        return len(self.ops)

    def __getitem__(self, rows: slice | Bits) -> Self:
        return replace(self, ops=self.ops[rows])

    @property
    def rotations(self) -> Bits:
        """Which operations are not Clifford."""
        mask: Bits = AXIS[self.ops[:, GATE]] > 0
        return mask

    @property
    def pairs(self) -> Ints:
        """The qubits of each two-qubit gate."""
        return self.ops[self.ops[:, SECOND] != NONE, FIRST : SECOND + 1]

    @property
    def two_qubit_depth(self) -> int:
        depth = [0] * self.num_qubits
        for first, second in self.pairs.tolist():
            depth[first] = depth[second] = max(depth[first], depth[second]) + 1
        return max(depth, default=0)

    def on(self, wires: Sequence[int] | Ints, num_qubits: int) -> Self:
        """The same operations with qubit q moved to `wires[q]`."""
        ops = self.ops.copy()
        ops[:, FIRST : SECOND + 1] = np.append(wires, NONE)[ops[:, FIRST : SECOND + 1]]
        return replace(self, num_qubits=num_qubits, ops=ops)


def operations(
    gate: int | Ints,
    first: Sequence[int] | Ints,
    second: int | Sequence[int] | Ints = NONE,
    *,
    argument: int | Sequence[int] | Ints = 0,
    part: Part = Part.PAYLOAD,
    check: int | Ints = NONE,
    element: int | Ints = NONE,
) -> Ints:
    """A row for each qubit in `first`; the other columns broadcast."""
    ops = np.empty((len(first), len(COLUMNS)), dtype=np.int64)
    for column, values in enumerate((gate, first, second, argument, part, check, element)):
        ops[:, column] = values
    return ops


def from_rows(rows: Iterable[tuple[int, int, int, int]]) -> Ints:
    """Payload operations from (gate, first, second, argument) tuples."""
    gate, first, second, argument = np.array(list(rows), dtype=np.int64).reshape(-1, 4).T
    return operations(gate, first, second, argument=argument)


def barrier(qubits: Sequence[int] | Ints, part: Part = Part.PAYLOAD) -> Ints:
    return operations(Gate.BARRIER, qubits, argument=np.arange(len(qubits))[::-1], part=part)
