"""The values of OpenQASM 3 expressions, with the powers and functions that Qiskit writes."""

import ast as python
import math
from functools import lru_cache
from typing import Any

from openqasm3 import ast
from qiskit.circuit import ParameterExpression
from qiskit_qasm3_import import types
from qiskit_qasm3_import.exceptions import raise_from_node
from qiskit_qasm3_import.expression import ValueResolver

from cpc.base.errors import notify

_FUNCTIONS: dict[str, tuple[Any, Any]] = {  # of a number, and of a parameter
    **{name: (getattr(math, name), name) for name in ("sin", "cos", "tan", "exp", "log")},
    **{
        spelling + name: (getattr(math, f"a{name}"), f"arc{name}")
        for name in ("sin", "cos", "tan")
        for spelling in ("a", "arc")
    },
    "abs": (abs, "abs"),
    "sign": (lambda x: (x > 0) - (x < 0), "sign"),
    "conj": (float, "conjugate"),
}
_OPERATORS = {python.Add: "+", python.Sub: "-", python.Mult: "*", python.Div: "/", python.Pow: "**"}
_WHOLE = (types.Int, types.Uint)
_LARGEST_WHOLE = 2**64


class Values(ValueResolver):  # type: ignore[misc]
    """Resolves an index or a size if it is strict, and otherwise an angle."""

    def visit_Identifier(self, node: Any) -> tuple[Any, Any]:
        value, kind = super().visit_Identifier(node)
        if not self._strict and isinstance(kind, (types.Angle, *_WHOLE)):
            return value, types.Float(const=kind.const)
        return value, kind

    def visit_BinaryExpression(self, node: Any) -> tuple[Any, Any]:
        (left, left_kind), (right, right_kind) = self.number(node.lhs), self.number(node.rhs)
        whole = isinstance(left_kind, _WHOLE) and isinstance(right_kind, _WHOLE)
        match node.op.name:
            case "+":
                value = left + right
            case "-":
                value = left - right
            case "*":
                value = left * right
            case "/" | "%" if right == 0:
                raise_from_node(node, "a division by zero")
            case "/":
                value = left // right if whole else left / right
                if whole and left % right and not self._strict:
                    notify(f"In OpenQASM 3, {left}/{right} is {value}. Write {left}.0/{right}.")
            case "%":
                value = left % right
            case "**":
                value = (float(left) if isinstance(left, int) else left) ** right
                whole = whole and right >= 0
            case other:
                raise_from_node(node, f"cpc does not read the operation '{other}'")
        if isinstance(value, complex) or (whole and abs(value) > _LARGEST_WHOLE):
            raise_from_node(node, "a number is too large or not real")
        const = left_kind.const and right_kind.const
        return (int(value), types.Int(const)) if whole else (value, types.Float(const))

    def visit_FunctionCall(self, node: Any) -> tuple[Any, Any]:
        name = node.name.name
        if name not in (*_FUNCTIONS, "sqrt") or len(node.arguments) != 1:
            raise_from_node(node, f"'{name}' is no function of one number")
        value, kind = self.number(node.arguments[0])
        if not isinstance(value, ParameterExpression):
            value = math.sqrt(value) if name == "sqrt" else _FUNCTIONS[name][0](value)
        else:
            value = value**0.5 if name == "sqrt" else getattr(value, _FUNCTIONS[name][1])()
        return value, types.Float(kind.const)

    def number(self, node: Any) -> tuple[Any, Any]:
        value, kind = self.visit(node)
        if not isinstance(kind, (types.Float, types.Angle, *_WHOLE)):
            raise_from_node(node, f"a number is needed, not a {kind.pretty()}")
        return value, kind


@lru_cache(maxsize=4096)
def arithmetic(text: str) -> list[Any] | None:
    """The trees of expressions such as `pi/2, -t`, or None if they are more than arithmetic.

    Python has the same grammar for these, and a far faster parser.
    """

    def tree(node: python.expr) -> Any:
        match node:
            case python.Constant(float(value)):
                return ast.FloatLiteral(value)
            case python.Constant(int(value)) if not isinstance(value, bool):
                return ast.IntegerLiteral(value)
            case python.Name(name):
                return ast.Identifier(name)
            case python.UnaryOp(python.USub(), operand):
                return ast.UnaryExpression(ast.UnaryOperator["-"], tree(operand))
            case python.BinOp(left, op, right) if type(op) in _OPERATORS:
                operator = ast.BinaryOperator[_OPERATORS[type(op)]]
                return ast.BinaryExpression(operator, tree(left), tree(right))
        raise SyntaxError

    try:
        parsed = python.parse(f"[{text}]", mode="eval").body
        return [tree(node) for node in parsed.elts] if isinstance(parsed, python.List) else None
    except SyntaxError:
        return None
