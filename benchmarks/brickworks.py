"""The payloads, targets and noise on which spacetime checks are measured."""

from pathlib import Path

import numpy as np

import cpc
from cpc.payloads.layered import brickwork

GATE_ERROR, READOUT_ERROR = 0.003, 0.01
SHAPES = [  # qubits, depth, targets
    (12, 24, list(range(12))),
    (12, 72, [0, 1, 3, 5, 7, 9, 11]),
    (30, 60, list(range(1, 30, 2))),
]


def generated(qubits, depth):
    return cpc.protect(brickwork(qubits, np.random.default_rng(1), depth), 0).to_qiskit()


def payloads(folder):
    """The name, circuit and targets of each. Without a folder the circuits are generated."""
    for qubits, depth, targets in SHAPES:
        name = f"n{qubits}_d{depth}"
        payload = cpc.load(Path(folder) / f"{name}.qasm") if folder else generated(qubits, depth)
        yield name, payload, targets
