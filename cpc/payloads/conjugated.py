"""Conjugated Clifford circuits (Bouland, Fitzsimons and Koh), from the paper's conclusion."""

import numpy as np

from cpc.circuit.circuit import Circuit, operations
from cpc.circuit.gates import Gate
from cpc.circuit.payload import Payload
from cpc.payloads.clifford import random_clifford


def conjugated_clifford(qubits: int, rng: np.random.Generator) -> Payload:
    """L U L^-1: a random Clifford U in a layer L of Haar-random one-qubit gates."""
    clifford = random_clifford(qubits, rng).circuit.ops
    first, last = rng.uniform(0, 2 * np.pi, size=(2, qubits))
    angles = np.stack([first, np.arccos(rng.uniform(-1, 1, qubits)), last]).ravel()
    gates, each = np.repeat([Gate.RZ, Gate.RY, Gate.RZ], qubits), np.arange(3 * qubits)
    layer = operations(gates, each % qubits, argument=each)
    inverse = operations(gates, each % qubits, argument=each + len(each))[::-1]
    ops = np.vstack([inverse, clifford, layer])
    return Payload(Circuit(qubits, ops, (*angles.tolist(), *(-angles).tolist())))
