"""Random permutations of qubits on a line."""

import numpy as np

from cpc.base.errors import InputError
from cpc.circuit.circuit import NONE, Circuit, from_rows
from cpc.circuit.gates import Gate
from cpc.circuit.payload import Payload

Row = tuple[int, int, int, int]


def permutation(qubits: int, rng: np.random.Generator) -> Payload:
    """A random permutation of the qubits, by SWAPs on a line."""
    return Payload(Circuit(qubits, from_rows(_sorting_network(qubits, rng))))


def epr_permutation(qubits: int, rng: np.random.Generator) -> Payload:
    """EPR pairs on neighbouring qubits, then a permutation."""
    return Payload(Circuit(qubits, from_rows(_epr_pairs(qubits) + _sorting_network(qubits, rng))))


def epr_permutation_kms(qubits: int, rng: np.random.Generator) -> Payload:
    """As `epr_permutation`, but synthesised as any linear reversible circuit on a line would be.

    The method is Kutin, Moulton and Smithline's (arXiv:quant-ph/0701194). The paper does not name
    its own, but its Fig. 16 has nearly the same numbers of CNOTs.
    """
    from qiskit.synthesis import synth_cnot_depth_line_kms

    rows = _epr_pairs(qubits)
    cnots = synth_cnot_depth_line_kms(np.eye(qubits, dtype=np.bool_)[rng.permutation(qubits)])
    for cnot in cnots.data:
        control, target = (cnots.find_bit(qubit).index for qubit in cnot.qubits)
        rows.append((Gate.CX, control, target, 0))
    return Payload(Circuit(qubits, from_rows(rows)))


def _epr_pairs(qubits: int) -> list[Row]:
    if qubits % 2:
        raise InputError(f"epr_permutation pairs its qubits. Give an even number, not {qubits}.")
    rows: list[Row] = []
    for first in range(0, qubits, 2):
        rows += [(Gate.H, first, NONE, 0), (Gate.CX, first, first + 1, 0)]
    return rows


def _sorting_network(qubits: int, rng: np.random.Generator) -> list[Row]:
    """Odd-even transposition sort: the fewest SWAPs, in at most `qubits` layers."""
    goal, rows = rng.permutation(qubits).tolist(), list[Row]()
    for layer in range(qubits):
        for a in range(layer % 2, qubits - 1, 2):
            if goal[a] > goal[b := a + 1]:
                goal[a], goal[b] = goal[b], goal[a]
                rows += [(Gate.CX, a, b, 0), (Gate.CX, b, a, 0), (Gate.CX, a, b, 0)]
    return rows
