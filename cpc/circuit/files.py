"""Reading a circuit file."""

import io
import os
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.library import ECRGate

from cpc.base.errors import InputError
from cpc.base.text import read_bytes, read_text
from cpc.circuit.from_qiskit import to_payload
from cpc.circuit.payload import Payload

# Gates that people use without defining them, and that OpenQASM 3's standard library lacks.
_QASM3_EXTRAS = {
    "ecr": "gate ecr a, b { s a; sx b; cx a, b; x a; }",
    "sxdg": "gate sxdg a { inv @ sx a; }",
    "iswap": "gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }",
    "rzz": "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }",
}


def load(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a circuit from an OpenQASM 2 or 3, QPY or Stim file."""
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix == ".qpy":
        return _qpy(file)
    text = read_text(file)
    if suffix == ".stim":
        from cpc.circuit.from_stim import from_stim

        return from_stim(text, file)
    code = re.sub(r"//[^\n]*|/\*.*?\*/", lambda m: "\n" * m[0].count("\n"), text, flags=re.S)
    version = re.match(r"\s*OPENQASM\s+(\d)", code)
    if version is None and not suffix.startswith(".qasm"):
        raise InputError(
            f"{file} is in no known format. Give OpenQASM 2 or 3 (.qasm), QPY (.qpy) or "
            "Stim (.stim)."
        )
    defined = set(re.findall(r"\b(?:gate|opaque)\s+(\w+)", code))
    older = version[1] == "2" if version else "qelib1.inc" in code
    circuit = (_qasm2 if older else _qasm3)(code, defined, file)
    if circuit.num_qubits == 0:
        raise InputError(f"{file} declares no qubits. Check that it is the whole circuit.")
    return circuit


def load_payload(path: Path) -> Payload:
    circuit = load(path)
    try:
        return to_payload(circuit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _qasm2(code: str, defined: set[str], file: Path) -> QuantumCircuit:
    ecr = qasm2.CustomInstruction("ecr", 0, 2, ECRGate, builtin=True)
    # A file's own definition of a name wins over Qiskit's.
    known = [
        gate
        for gate in (*qasm2.LEGACY_CUSTOM_INSTRUCTIONS, ecr)
        if (gate.name in defined) == (gate.name == "delay")
    ]
    try:
        return qasm2.loads(
            code,
            include_path=(file.parent,),
            custom_instructions=known,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2ParseError as error:
        place = re.sub(r"^<input>:(\d+),\d+:", r"line \1:", error.message)
        raise InputError(f"{file}, {place}. Mend the OpenQASM there.") from None


def _qasm3(code: str, defined: set[str], file: Path) -> QuantumCircuit:
    used = set(re.findall(r"\w+", code)) - defined
    extras = " ".join(text for name, text in _QASM3_EXTRAS.items() if name in used)
    # On the line of the include, so that line numbers stay true.
    code = re.sub(r'include\s+"stdgates.inc"\s*;', lambda m: m[0] + extras, code, count=1)
    try:
        return qasm3.loads(code)
    except Exception as error:  # the parser raises many unrelated types
        raise InputError(f"{file}, {_qasm3_fault(error)}. Mend the OpenQASM there.") from None


def _qasm3_fault(error: BaseException) -> str:
    if message := getattr(error, "message", str(error)):
        return re.sub(r"^L?(\d+)(?:,|:C)\d+:", r"line \1:", message)
    cause = error.__cause__
    token = getattr(cause.args[0], "offendingToken", None) if cause and cause.args else None
    return f"line {token.line}: unexpected {token.text!r}" if token else "a syntax error"


def _qpy(file: Path) -> QuantumCircuit:
    data = read_bytes(file)
    try:
        circuits = qpy.load(io.BytesIO(data))
    except Exception as error:  # a damaged file fails wherever the damage is
        raise InputError(f"{file} is not readable QPY ({error}). Save it again.") from None
    if len(circuits) != 1:
        raise InputError(f"{file} holds {len(circuits)} circuits. Save one circuit to a file.")
    return circuits[0]
