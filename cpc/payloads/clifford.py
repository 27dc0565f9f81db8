"""Uniformly random Clifford operators, synthesised on a line."""

import numpy as np
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_depth_lnn

from cpc.base.arrays import Bits
from cpc.circuit.payload import Payload
from cpc.formats.from_qiskit import to_payload


def random_clifford(qubits: int, rng: np.random.Generator) -> Payload:
    """A uniformly random Clifford, synthesised on a line."""
    clifford = Clifford(random_tableau(qubits, rng), validate=False)
    return to_payload(clifford.to_circuit() if qubits == 1 else synth_clifford_depth_lnn(clifford))


def random_tableau(qubits: int, rng: np.random.Generator) -> Bits:
    """A uniform tableau in Qiskit's layout. Qiskit's own sampler reaches too few operators.

    The images of X and Z on each qubit are a uniform anticommuting pair among the Paulis that
    commute with all earlier images, so every operator arises in exactly one way.
    """

    def clash(rows: Bits, pauli: Bits) -> Bits:
        odd: Bits = np.logical_xor.reduce(rows & np.roll(pauli, qubits), axis=-1)
        return odd

    def draw() -> Bits:
        pauli: Bits = np.logical_xor.reduce(span[rng.random(2 * qubits) < 0.5], axis=0)
        return pauli

    span = np.eye(2 * qubits, dtype=np.bool_)
    tableau = rng.random((2 * qubits, 2 * qubits + 1)) < 0.5  # the last column stays: the signs
    for qubit in range(qubits):
        while not clash(x := draw(), z := draw()):
            pass
        tableau[qubit, :-1], tableau[qubits + qubit, :-1] = x, z
        span = span ^ np.outer(clash(span, z), x) ^ np.outer(clash(span, x), z)
    return tableau
