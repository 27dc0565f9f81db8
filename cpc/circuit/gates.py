"""The gate set, and what each gate does to Paulis.

A Pauli on a gate's qubits is the number `first | second << 2`, with 0 = I, 1 = X, 2 = Z, 3 = Y.
"""

from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpc.base.arrays import Bits, Ints

Matrix = NDArray[Any]


class Gate(IntEnum):
    """Named as in Qiskit. Stored circuits hold these numbers, so they never change."""

    ID = 0
    X = 1
    Z = 2
    Y = 3
    H = 4
    S = 5
    SDG = 6
    SX = 7
    SXDG = 8
    CX = 9
    CZ = 10
    CY = 11
    SWAP = 12
    ISWAP = 13
    DCX = 14
    ECR = 15
    RX = 16
    RZ = 17
    RY = 18
    P = 19
    T = 20
    TDG = 21
    RXX = 22
    RZZ = 23
    RYY = 24
    RZX = 25
    MEASURE = 26
    DELAY = 27
    BARRIER = 28


_I, _X, _Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
_Y = 1j * _X @ _Z
_LETTERS = (_I, _X, _Z, _Y)
_PAULI_MATRICES = np.array([np.kron(second, first) for second in _LETTERS for first in _LETTERS])


def _controlled(target: Matrix) -> Matrix:
    return np.kron(_I, np.diag([1, 0])) + np.kron(target, np.diag([0, 1]))


_SWAP = np.eye(4)[[0, 2, 1, 3]]
_MATRICES: dict[Gate, Matrix] = {
    Gate.ID: _I,
    Gate.X: _X,
    Gate.Z: _Z,
    Gate.Y: _Y,
    Gate.H: (_X + _Z) / np.sqrt(2),
    Gate.S: np.diag([1, 1j]),
    Gate.SDG: np.diag([1, -1j]),
    Gate.SX: (_I - 1j * _X) / np.sqrt(2),
    Gate.SXDG: (_I + 1j * _X) / np.sqrt(2),
    Gate.CX: _controlled(_X),
    Gate.CZ: _controlled(_Z),
    Gate.CY: _controlled(_Y),
    Gate.SWAP: _SWAP,
    Gate.ISWAP: _SWAP @ np.diag([1, 1j, 1j, 1]),
    Gate.DCX: _controlled(_X) @ _SWAP,
    Gate.ECR: (np.kron(_I, _X) - np.kron(_X, _Y)) / np.sqrt(2),
}
_AXES = {
    Gate.RX: 1,
    Gate.RY: 3,
    **dict.fromkeys((Gate.RZ, Gate.P, Gate.T, Gate.TDG), 2),
    Gate.RXX: 1 | 1 << 2,
    Gate.RZZ: 2 | 2 << 2,
    Gate.RYY: 3 | 3 << 2,
    Gate.RZX: 2 | 1 << 2,
}

ONE_QUBIT_CLIFFORDS = tuple(gate for gate in Gate if gate < Gate.CX)
TWO_QUBIT_CLIFFORDS = tuple(gate for gate in Gate if Gate.CX <= gate <= Gate.ECR)
AXIS: Ints = np.array([_AXES.get(gate, 0) for gate in Gate])
"""The Pauli axis of each rotation, and 0 for every other gate."""
ANTICOMMUTE: Bits = np.array(
    [[((p & q >> 1 ^ p >> 1 & q) & 5).bit_count() % 2 for q in range(16)] for p in range(16)],
    dtype=np.bool_,
)


def pauli_action(unitary: Matrix) -> Ints | None:
    """U P U† for the 16 Paulis, plus 16 where it is negative. None if U is no Clifford."""
    full = np.kron(_I, unitary) if len(unitary) == 2 else unitary
    propagated = (full @ _PAULI_MATRICES @ full.conj().T).reshape(16, 16)
    overlap = (propagated @ _PAULI_MATRICES.reshape(16, 16).conj().T).real / 4
    if np.abs(overlap - overlap.round()).max() > 1e-9:
        return None
    action: Ints = np.abs(overlap).argmax(axis=1) + 16 * (overlap.sum(axis=1) < 0)
    return action


FORWARD: Ints = np.array([pauli_action(_MATRICES.get(gate, _I)) for gate in Gate])
"""G P G† by gate and Pauli. Paulis pass every gate that is no Clifford unchanged."""
BACKWARD: Ints = np.array([pauli_action(_MATRICES.get(gate, _I).conj().T) for gate in Gate])
"""G† P G by gate and Pauli."""


def then(first: Ints, second: Ints) -> Ints:
    """The action of one Clifford followed by another."""
    action: Ints = second[first & 15] ^ (first & 16)
    return action


@cache
def spellings(alphabet: tuple[Gate, ...]) -> dict[bytes, tuple[Gate, ...]]:
    """A shortest word for each of the 24 one-qubit Cliffords, by the bytes of its action."""
    words: dict[bytes, tuple[Gate, ...]] = {FORWARD[Gate.ID].tobytes(): ()}
    queue = [FORWARD[Gate.ID]]
    for action in queue:
        for gate in alphabet:
            longer = then(action, FORWARD[gate])
            if longer.tobytes() not in words:
                words[longer.tobytes()] = (*words[action.tobytes()], gate)
                queue.append(longer)
    return words
