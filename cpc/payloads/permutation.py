"""Random permutations of qubits on a line."""

import numpy as np

from cpc.base.errors import InputError
from cpc.circuit.circuit import NONE, Circuit, from_rows
from cpc.circuit.gates import Gate
from cpc.circuit.payload import Payload

Row = tuple[int, int, int, int]


def permutation(qubits: int, rng: np.random.Generator) -> Payload:
    return Payload(Circuit(qubits, from_rows(_sorting_network(qubits, rng))))


def epr_permutation(qubits: int, rng: np.random.Generator) -> Payload:
    """EPR pairs on neighbouring qubits, then a permutation."""
    if qubits % 2:
        raise InputError(f"epr_permutation pairs its qubits. Give an even number, not {qubits}.")
    pairs: list[Row] = []
    for first in range(0, qubits, 2):
        pairs += [(Gate.H, first, NONE, 0), (Gate.CX, first, first + 1, 0)]
    return Payload(Circuit(qubits, from_rows(pairs + _sorting_network(qubits, rng))))


def _sorting_network(qubits: int, rng: np.random.Generator) -> list[Row]:
    """Odd-even transposition sort: the fewest SWAPs, in at most `qubits` layers."""
    goal, rows = rng.permutation(qubits).tolist(), list[Row]()
    for layer in range(qubits):
        for a in range(layer % 2, qubits - 1, 2):
            if goal[a] > goal[b := a + 1]:
                goal[a], goal[b] = goal[b], goal[a]
                rows += [(Gate.CX, a, b, 0), (Gate.CX, b, a, 0), (Gate.CX, a, b, 0)]
    return rows
