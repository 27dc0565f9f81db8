"""A QuantumCircuit as the contents of a file."""

import io
import re

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Delay, Parameter

DELAYS = "cpc_delays"
"""The key in a QPY circuit's metadata under which each delay has its length and unit."""


def qasm_text(circuit: QuantumCircuit) -> str:
    """The circuit in OpenQASM 3. A list of values binds its parameters in the same order."""
    text = str(qasm3.dumps(circuit))
    names = re.findall(r"^input \S+ (\S+);", text, re.M)
    if names == sorted(names):
        return text
    # Readers sort parameters by name, and the name of t[10] would come before that of t[2].
    digits = len(str(len(names) - 1))
    numbered = [Parameter(f"p{i:0{digits}}_{name.strip('_')}") for i, name in enumerate(names)]
    return str(qasm3.dumps(circuit.assign_parameters(numbered)))


def qpy_bytes(circuit: QuantumCircuit) -> bytes:
    """The circuit in the oldest QPY that Qiskit writes, so that older releases load it too.

    Qiskit reads every delay in QPY as dt, and fails on a fraction. So delays in other units are
    rounded, and noted in the metadata for `cpc.load`.
    """
    delays = {i: item.operation for i, item in enumerate(circuit.data) if item.name == "delay"}
    if any(delay.unit != "dt" for delay in delays.values()):
        circuit = circuit.copy()
        circuit.metadata[DELAYS] = [(delay.duration, delay.unit) for delay in delays.values()]
        for i, delay in delays.items():
            circuit.data[i] = circuit.data[i].replace(operation=Delay(round(delay.duration)))
    file = io.BytesIO()
    qpy.dump(circuit, file, version=qpy.QPY_COMPATIBILITY_VERSION)
    return file.getvalue()
