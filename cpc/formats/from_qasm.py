"""From the text of an OpenQASM 2 or 3 file to a QuantumCircuit."""

import contextlib
import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import ECRGate

from cpc.base.errors import InputError
from cpc.formats.qasm_size import require_within_limits
from cpc.formats.qasm_text import uncommented, with_includes

# Gates that people use without defining them, and that OpenQASM 3's standard library lacks.
_QASM3_EXTRAS = {
    "ecr": "gate ecr a, b { s a; sx b; cx a, b; x a; }",
    "sxdg": "gate sxdg a { inv @ sx a; }",
    "iswap": "gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }",
    "rzz": "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }",
}


def from_qasm(text: str, file: Path) -> QuantumCircuit:
    code = uncommented(text, file)
    version = re.match(r"\s*OPENQASM\s+(\d)", code)
    if version is None and not file.suffix.lower().startswith(".qasm"):
        raise InputError(
            f"{file} is in no known format. Give OpenQASM 2 or 3 (.qasm), QPY (.qpy) or "
            "Stim (.stim)."
        )
    code = with_includes(code, file)
    older = version[1] == "2" if version else "qelib1.inc" in code
    require_within_limits(code, file, older=older)
    defined = set(re.findall(r"\b(?:gate|opaque)\s+(\w+)", code))
    circuit = (_qasm2 if older else _qasm3)(code, defined, file) if code.strip() else None
    if circuit is None or circuit.num_qubits == 0:
        raise InputError(f"{file} declares no qubits. Check that it is the whole circuit.")
    return circuit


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
            include_path=(),
            custom_instructions=known,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2ParseError as error:
        fault = re.sub(r"^<input>:(\d+),\d+:", r"line \1:", error.message)
        raise _refusal(file, code, fault) from None


def _qasm3(code: str, defined: set[str], file: Path) -> QuantumCircuit:
    from qiskit_qasm3_import import convert

    from cpc.formats.qasm3_tree import syntax_tree

    used = set(re.findall(r"\w+", code)) - defined
    extras = " ".join(text for name, text in _QASM3_EXTRAS.items() if name in used)
    # On the line of the include, so that line numbers stay true.
    code = re.sub(r'include\s+"stdgates.inc"\s*;', lambda m: m[0] + extras, code, count=1)
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # the lexer also prints its errors
            return convert(syntax_tree(code))
    except Exception as error:  # the parser raises many unrelated types
        raise _refusal(file, code, _qasm3_fault(error)) from None


def _qasm3_fault(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause:
        if token := getattr(next(iter(cause.args), None), "offendingToken", None):
            return f"line {token.line}: unexpected {token.text!r}"
        cause = cause.__cause__
    message = getattr(error, "message", str(error)) or "a syntax error"
    return re.sub(r"^L?(\d+)(?:,|:C)\d+:", r"line \1:", message)


def _refusal(file: Path, code: str, fault: str) -> InputError:
    place, remedy = re.match(r"line (\d+)", fault), "Mend the OpenQASM there."
    line = code.split("\n", int(place[1]))[: int(place[1])][-1] if place else ""
    if comma := re.search(r"\bc?(r[xyz]+|p|u1)\s*\(\s*-?\d+,\d+\s*\)", code):
        fault = f"line {code.count(chr(10), 0, comma.start()) + 1}: {comma[0]} has two angles"
        remedy = "Write numbers with a decimal point, as in 1.5708."
    elif odd := re.search(r"[^\0-\x7fπτ]", line):
        remedy = f"The line has the character {odd[0]!r}. Type it again in plain ASCII."
    return InputError(f"{file}, {fault.rstrip('.')}. {remedy}")
