"""The syntax tree of an OpenQASM 3 program.

The reference parser takes milliseconds for a gate. Nearly every statement of a circuit is a plain
gate on numbered qubits, so those are read here, and it reads only the rest.
"""

import re
from functools import lru_cache
from typing import Any

from openqasm3 import ast, parse
from openqasm3.parser import QASM3ParsingError

from cpc.formats.qasm_size import statements

_QUBIT = r"(?:\$\d+|[A-Za-z_]\w*\[\d+\])"
_PLAIN = re.compile(
    r"(?!(?:measure|reset|barrier|return|nop|gphase)\b)([A-Za-z_]\w*)"
    rf"(?:\(((?:pi|[-+*/., \deE])+)\) *| +)({_QUBIT}(?: *, *{_QUBIT})*) *",
    re.A,
)
_DECIMAL = re.compile(r" *-?\d+\.\d+(e[-+]?\d+)? *")


def syntax_tree(code: str) -> Any:
    """`code` has no comments. Every node keeps its line."""
    gates, rest, depth, done, line, seen = [], [], 0, 0, 1, 0
    for at, statement, end in statements(code):
        if depth == 0 and end == ";" and (gate := _gate(statement)):
            line, seen = line + code.count("\n", seen, at), at
            _place(gate, ast.Span(line, 0, line, 0))
            gates.append((at, gate))
            rest += [code[done:at], " " * (len(statement) + 1)]
            done = at + len(statement) + 1
        depth += (end == "{") - (end == "}")
    program = parse("".join([*rest, code[done:]]))
    starts = [0, 0, *(found.end() for found in re.finditer("\n", code))]
    others: list[Any] = program.statements
    placed = [(starts[node.span.start_line] + node.span.start_column, node) for node in others]
    program.statements = [node for _, node in sorted(placed + gates, key=lambda pair: pair[0])]
    return program


def _place(gate: Any, span: Any) -> None:
    """The importer's messages name the line of the node that is at fault."""
    for node in (gate, gate.name, *gate.qubits):
        node.span = span
        if isinstance(node, ast.IndexedIdentifier):
            node.name.span = span


def _gate(statement: str) -> Any:
    if not (plain := _PLAIN.fullmatch(statement)):
        return None
    angles = [_angle(text) for text in plain[2].split(",")] if plain[2] else []
    if None in angles:
        return None
    qubits = [_qubit(text.strip()) for text in plain[3].split(",")]
    return ast.QuantumGate([], ast.Identifier(plain[1]), angles, qubits)


@lru_cache(maxsize=4096)
def _angle(text: str) -> Any:
    if _DECIMAL.fullmatch(text):
        return ast.FloatLiteral(float(text))
    try:
        gate: Any = parse(f"g({text}) q;").statements[0]
    except QASM3ParsingError:
        return None
    return gate.arguments[0] if gate.arguments else None


def _qubit(text: str) -> Any:
    name, _, index = text.removesuffix("]").partition("[")
    register = ast.Identifier(name)
    return (
        ast.IndexedIdentifier(register, [[ast.IntegerLiteral(int(index))]]) if index else register
    )
