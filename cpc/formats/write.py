"""A QuantumCircuit as the contents of a file."""

import io

from qiskit import QuantumCircuit, qasm3, qpy


def qasm_text(circuit: QuantumCircuit) -> str:
    """The circuit in OpenQASM 3."""
    return str(qasm3.dumps(circuit))


def qpy_bytes(circuit: QuantumCircuit) -> bytes:
    """The circuit in the oldest QPY that Qiskit writes, so that older releases load it too."""
    file = io.BytesIO()
    qpy.dump(circuit, file, version=qpy.QPY_COMPATIBILITY_VERSION)
    return file.getvalue()
