"""How large an OpenQASM program is, known before a parser builds it.

A few lines can stand for more than any memory holds: a wide register, a gate on all of it, or
a loop, or definitions that each double the last.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from cpc.base import limits
from cpc.base.errors import InputError

_REGISTER = re.compile(
    r"([qc])reg\s+(\w+)\s*(?:\[([^]]*)\])?|(qu)?bit\b\s*(?:\[([^]]*)\])?\s*(\w+)"
)
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\[\s*\d+\s*\])")  # but not a register's one qubit
_SINGLE = re.compile(r"(\w+)(?:\([^()]*\))? +(?:(?:\w+\[\d+\]|\$\d+),? *)+")
_RANGE = re.compile(r"\bin\s*\[([^]]*)\]")
_KEYWORDS = ("qreg", "creg", "qubit", "bit", "output", "gate", "let")
_WIDEST_POWER = 8  # qubits; Qiskit raises a gate to a power through its matrix


def require_within_limits(code: str, file: Path, *, older: bool) -> None:
    """`code` has no comments. `older` tells OpenQASM 2 from 3."""

    def refuse(at: int, fault: str, remedy: str = "Split it.") -> InputError:
        return InputError(f"{file}, line {code.count(chr(10), 0, at) + 1}: {fault}. {remedy}")

    most = limits.MAX_GATES if older else limits.MAX_QASM3_STATEMENTS
    if code.count(";") > most:
        remedy = "Split it." if older else "Save it as OpenQASM 2 or QPY."
        raise InputError(f"{file} is over the limit of {most:,} statements. {remedy}")
    for found in re.finditer(r"\$(\d+)|\[\s*(\d{10,})", code):
        if len(number := found[1] or found[2]) > 9 or int(number) >= limits.MAX_QUBITS:
            fault = f"{number[:20]} is past the limit of {limits.MAX_QUBITS:,} qubits"
            raise refuse(found.start(), fault, "Use smaller numbers.")
    tally = _Tally()
    for at, statement, end in statements(code):
        if passed := tally.add(statement, end):
            raise refuse(at, *passed)


def statements(code: str) -> Iterator[tuple[int, str, str]]:
    """Where each begins, its text, and the character that ends it."""
    for found in re.finditer(r"\s*+([^;{}]*+)([;{}]|\Z)", code):
        yield found.start(1), found[1], found[2]


class _Tally:
    def __init__(self) -> None:
        self.gates = {"": 0}  # in each defined gate, and in the program itself
        self.depths = {"": 0}  # of the definitions below each
        self.widths = dict[str, int]()
        self.qubits = self.clbits = 0
        self.inside = ""  # the gate that is being defined
        self.turns = [1]  # how often each open block runs

    def add(self, statement: str, end: str) -> tuple[str, str] | None:
        """Count a statement. Returns the fault and its remedy, if it passes a limit."""
        single = end == ";" and len(self.turns) == 1 and _SINGLE.fullmatch(statement)
        if single and single[1] not in self.gates and single[1] not in _KEYWORDS:
            self.gates[""] += 1  # a plain gate, as nearly all statements are
            return None
        words, turns = _WORD.findall(statement), self.turns[-1]
        for span in _RANGE.findall(statement) if "for" in words else ():
            if not re.fullmatch(r"-?\d{1,18}(:-?[1-9]\d{0,17})?:-?\d{1,18}", "".join(span.split())):
                continue  # it is counted as it is written out
            first, *step, last = map(int, "".join(span.split()).split(":"))
            turns *= max(1, (last - first) // (step or [1])[0] + 1)
        if end == "{":
            self.turns.append(turns)
        elif end == "}" and len(self.turns) > 1:
            self.turns.pop()
        if statement.startswith(_KEYWORDS):
            if register := _REGISTER.match(statement.removeprefix("output").lstrip()):
                return self.declare(register)
            if words[:1] == ["gate"] and len(words) > 1:
                self.inside = words[1]
                self.gates[self.inside], self.depths[self.inside] = 0, 1
                return None
            if words[:1] == ["let"] and len(words) > 1:
                self.widths[words[1]] = self.qubits
                return None
        if "pow" in words and statement.rpartition(")")[2].count(",") >= _WIDEST_POWER:
            return f"`pow` takes gates on up to {_WIDEST_POWER} qubits", "Repeat the gate."
        gates = width = 1
        for word in words:
            if word in self.gates:
                gates = max(gates, self.gates[word])
                self.depths[self.inside] = max(self.depths[self.inside], self.depths[word] + 1)
            elif word in self.widths and not self.inside:
                width = max(width, self.widths[word])
        if words == ["barrier"] and "[" not in statement and not self.inside:
            width = self.qubits
        self.gates[self.inside] += turns * gates * width * (end == ";")
        if max(turns, self.gates[self.inside]) > limits.MAX_GATES:
            return f"written out, it is over the limit of {limits.MAX_GATES:,} gates", "Split it."
        if max(len(self.turns), self.depths[self.inside]) > limits.MAX_NESTING:
            return (
                f"definitions or blocks are nested over {limits.MAX_NESTING} deep",
                "Flatten them.",
            )
        if end == "}":
            self.inside = ""
        return None

    def declare(self, register: re.Match[str]) -> tuple[str, str] | None:
        size = (register[3] or register[5] or "1").strip()
        if not size.isdecimal():
            return None  # it is counted as it is made
        self.widths[register[2] or register[6]] = int(size)
        if register[1] == "q" or register[4]:
            self.qubits += int(size)
        else:
            self.clbits += int(size)
        for name, count, most in (
            ("qubits", self.qubits, limits.MAX_QUBITS),
            ("classical bits", self.clbits, limits.MAX_CLBITS),
        ):
            if count > most:
                return f"{count:,} {name} are over the limit of {most:,}", "Declare fewer."
        return None
