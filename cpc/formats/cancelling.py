"""Recognising a circuit that is Clifford as a whole, though its single gates are not.

An optimiser that resynthesises two-qubit blocks leaves arbitrary angles, which cancel only across
gates. One sweep writes the circuit so far as Pauli rotations followed by a Clifford. Wherever a
qubit has rotations of its own, the earlier ones that can reach that place are merged into them.
If none is left at the end, the Cliffords that stayed behind are the circuit. No gate is moved, so
the two-qubit gates, and the noise that they carry, are where the user put them.
"""

import math
from dataclasses import replace
from functools import cache
from numbers import Real

import numpy as np

from cpc.base.arrays import Floats
from cpc.circuit.circuit import ARGUMENT, NONE, Circuit, from_rows
from cpc.circuit.gates import AXIS, BACKWARD, FORWARD, ONE_QUBIT_CLIFFORDS, Gate, spellings
from cpc.circuit.payload import Payload

_TOLERANCE = 1e-6  # radians; covers the rounding in an optimiser and in a file's digits
_MOST_OPEN = 4  # rotations per qubit that wait to be cancelled; an optimiser leaves about one
_LEAST_OPEN = 200
_TO_Z = {1: (Gate.H, Gate.H), 2: (Gate.ID, Gate.ID), 3: (Gate.SX, Gate.SXDG)}  # and back
_AXIS, _BACKWARD = AXIS.tolist(), BACKWARD.tolist()

Row = tuple[int, int, int, int]
Pauli = tuple[int, int, int]
"""The bit masks x and z and the power k of i^k X^x Z^z."""
Rotation = tuple[int, float]
"""An axis of one qubit (1 = X, 2 = Z, 3 = Y) and an angle."""


def as_clifford(payload: Payload) -> Payload | None:
    """The same unitary in Clifford gates, or None if the payload's rotations do not cancel."""
    circuit = payload.circuit
    if not all(isinstance(angle, Real) for angle in circuit.angles):
        return None
    rows: list[Row] = list(map(tuple, circuit.ops[:, : ARGUMENT + 1].tolist()))
    sweep, turning = _Sweep(circuit, rows), np.flatnonzero(circuit.rotations)
    if not sweep.cancels(range(turning[0], turning[-1] + 1)):
        return None
    written = [sweep.rewritten.get(i, [row]) for i, row in enumerate(rows)]
    before = np.cumsum([0, *map(len, written)]).tolist()
    return replace(
        payload,
        circuit=Circuit(circuit.num_qubits, from_rows(row for some in written for row in some)),
        boxes=tuple((before[start], before[stop]) for start, stop in payload.boxes),
    )


class _Sweep:
    def __init__(self, circuit: Circuit, rows: list[Row]) -> None:
        self.rows, self.angles, qubits = rows, circuit.angles, range(circuit.num_qubits)
        # I, X, Z and Y on each qubit, pulled back to the start through the Cliffords so far.
        self.frame = [
            [(0, 0, 0), (1 << q, 0, 0), (0, 1 << q, 0), (1 << q, 1 << q, 1)] for q in (*qubits, 0)
        ]
        self.runs = [list[int]() for _ in qubits]  # one-qubit gates that are not yet in the frame
        self.open: list[tuple[Pauli, float]] = []  # axes at the start and angles, in time order
        self.rewritten: dict[int, list[Row]] = {}

    def cancels(self, span: range) -> bool:
        most = _LEAST_OPEN + _MOST_OPEN * len(self.runs)
        for i in span:
            gate, first, second, _ = self.rows[i]
            if second == NONE and gate < Gate.MEASURE:
                self.runs[first].append(i)
                continue
            self.end_run(first)
            if second != NONE:
                self.end_run(second)
                self.merge_pair(i) if _AXIS[gate] else self.apply(gate, first, second)
            elif gate == Gate.BARRIER:  # which asks that nothing be merged across it
                sides = self.frame[first][1:3]
                if any(_anticommute(axis, side) for axis, _ in self.open for side in sides):
                    return False
            if len(self.open) > most:
                return False
        for qubit in range(len(self.runs)):
            self.end_run(qubit)
        return not self.open

    def pulled_back(self, pauli: int, first: int, second: int) -> Pauli:
        """`pauli` is numbered as in `pauli_action`, with its sign."""
        x, z, k = _product(self.frame[first][pauli & 3], self.frame[second][pauli >> 2 & 3])
        return x, z, k ^ pauli >> 3 & 2

    def apply(self, gate: int, first: int, second: int) -> None:
        action = _BACKWARD[gate]
        images = [self.pulled_back(action[pauli], first, second) for pauli in (1, 2, 4, 8)]
        for qubit, (x, z) in ((first, images[:2]), (second, images[2:])):
            if qubit != NONE:
                self.frame[qubit] = [(0, 0, 0), x, z, _product((0, 0, 1), _product(x, z))]

    def reaching(self, axes: list[Pauli]) -> list[tuple[int, Rotation]]:
        """The open rotations about `axes` that commute their way to now, the latest first."""
        known = {(x, z): (number, k) for number, (x, z, k) in enumerate(axes, 1)}
        found, between = [], list[Pauli]()
        for place in reversed(range(len(self.open))):
            axis, angle = self.open[place]
            if axis[:2] in known and not any(_anticommute(axis, other) for other in between):
                number, k = known[axis[:2]]
                found.append((place, (number, angle if k == axis[2] else -angle)))
            else:
                between.append(axis)
        return found

    def end_run(self, qubit: int) -> None:
        run, self.runs[qubit] = self.runs[qubit], []
        gates = [self.rows[i][0] for i in run]
        if any(_AXIS[gate] for gate in gates):
            gates = self.merge_run(run, qubit)
            self.rewritten |= {i: [] for i in run}
            self.rewritten[run[-1]] = [(gate, qubit, NONE, 0) for gate in gates]
        for gate in gates:
            self.apply(gate, qubit, NONE)

    def merge_run(self, run: list[int], qubit: int) -> list[int]:
        """Leave the fewest rotations open, and return the Clifford gates that follow them."""
        matrix, axes = np.eye(3), self.frame[qubit][1:]
        for gate, _, _, argument in (self.rows[i] for i in run):
            turn = _AXIS[gate]
            matrix = (_turn(turn, self.angles[argument]) if turn else _matrix(gate)) @ matrix
        earlier, choices = self.reaching(axes), [_split(matrix)]
        for _, rotation in earlier:
            choices.append(_split(matrix := matrix @ _turn(*rotation)))
        taken = min(range(len(choices)), key=lambda count: len(choices[count][0]) - count)
        for place, _ in earlier[:taken]:
            del self.open[place]
        rotations, clifford = choices[taken]
        self.open += [(axes[axis - 1], angle) for axis, angle in rotations]
        return list(_words()[clifford.round().astype(np.int8).tobytes()])

    def merge_pair(self, i: int) -> None:
        gate, first, second, argument = self.rows[i]
        axis, angle = self.pulled_back(_AXIS[gate], first, second), self.angles[argument]
        for place, (_, earlier) in self.reaching([axis]):
            angle += earlier
            del self.open[place]
        quarters = round(angle / (math.pi / 2))
        if abs(angle - quarters * math.pi / 2) > _TOLERANCE:
            self.open.append((axis, angle))
            quarters = 0
        bases = ((first, _TO_Z[_AXIS[gate] & 3]), (second, _TO_Z[_AXIS[gate] >> 2]))
        phase = (Gate.ID, Gate.S, Gate.Z, Gate.SDG)[quarters % 4]
        rows: list[Row] = [(to, q, NONE, 0) for q, (to, _) in bases]
        rows += [(Gate.CZ, first, second, 0)] * (quarters % 2)
        rows += [(g, q, NONE, 0) for q, (_, back) in bases for g in (phase, back)]
        self.rewritten[i] = [row for row in rows if row[0] != Gate.ID and quarters % 4]
        for row in self.rewritten[i]:
            self.apply(*row[:3])


def _product(a: Pauli, b: Pauli) -> Pauli:
    return a[0] ^ b[0], a[1] ^ b[1], (a[2] + b[2] + 2 * (a[1] & b[0]).bit_count()) % 4


def _anticommute(a: Pauli, b: Pauli) -> bool:
    return (a[0] & b[1] ^ a[1] & b[0]).bit_count() % 2 == 1


def _turn(axis: int, angle: float) -> Floats:
    """What a rotation does to the Bloch vector, whose components are in the order X, Z, Y."""
    matrix, a, b = np.eye(3), axis % 3, (axis + 1) % 3
    matrix[a, a] = matrix[b, b] = math.cos(angle)
    matrix[a, b], matrix[b, a] = math.sin(angle), -math.sin(angle)
    return matrix


@cache
def _matrix(gate: int) -> Floats:
    matrix, images = np.zeros((3, 3)), FORWARD[gate, 1:4]
    matrix[(images & 3) - 1, range(3)] = np.where(images & 16, -1, 1)
    return matrix


@cache
def _words() -> dict[bytes, tuple[Gate, ...]]:
    """The shortest spelling of each one-qubit Clifford, by what it does to the Bloch vector."""
    words = {}
    for word in spellings(ONE_QUBIT_CLIFFORDS).values():
        matrix = np.eye(3)
        for gate in word:
            matrix = _matrix(gate) @ matrix
        words[matrix.astype(np.int8).tobytes()] = word
    return words


def _split(matrix: Floats) -> tuple[list[Rotation], Floats]:
    """A one-qubit gate as the fewest rotations about X, Z and Y, followed by a Clifford.

    A rotation mixes two entries of each row. Undoing it is to make one of them zero, and the row
    whose third entry is least then comes nearest to a Clifford's.
    """
    rotations: list[Rotation] = []
    while options := [
        (abs(row[axis - 1]), axis, math.atan2(row[(axis + 1) % 3], row[axis % 3]))
        for row in matrix.tolist()
        for axis in (1, 2, 3)
        if min(abs(row[axis % 3]), abs(row[(axis + 1) % 3])) > _TOLERANCE
    ]:
        _, axis, angle = min(options)
        rotations.append((axis, angle))
        matrix = matrix @ _turn(axis, -angle)
    return rotations, matrix
