"""From a QuantumCircuit to a payload, gate for gate."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, BoxOp, ControlFlowOp, Delay, ForLoopOp, Instruction, Measure

from cpc.base.errors import InputError, notify
from cpc.base.limits import MAX_CLBITS, MAX_GATES, MAX_QUBITS
from cpc.circuit.circuit import NONE, PICOSECOND, Circuit, from_rows
from cpc.circuit.gates import Gate
from cpc.circuit.payload import Payload, Registers, with_register
from cpc.formats.lowering import ANGLE_TOLERANCE, Lowering

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_UNITARY_ONLY = "Checks need a unitary circuit whose measurements come last"


def to_payload(circuit: QuantumCircuit) -> Payload:
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"The payload must be a QuantumCircuit, not {type(circuit).__name__}. "
            "Read a file with cpc.load(path)."
        )
    if not 0 < circuit.num_qubits <= MAX_QUBITS:
        raise InputError(
            f"The circuit has {circuit.num_qubits:,} qubits. Give one with 1 to {MAX_QUBITS:,}."
        )
    if circuit.num_clbits > MAX_CLBITS:
        raise InputError(
            f"The circuit has {circuit.num_clbits:,} classical bits. Give at most {MAX_CLBITS:,}."
        )
    reader = _Reader()
    try:
        reader.read(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    except RecursionError:
        raise InputError("The circuit's gates are nested too deeply. Decompose them.") from None
    if rounded := reader.lowering.rounded:
        notify(
            f"Angles within {ANGLE_TOLERANCE:g} of a multiple of pi/2 are taken as that multiple: "
            f"{', '.join(map(repr, sorted(rounded)[:5]))}."
        )
    return Payload(
        Circuit(circuit.num_qubits, from_rows(reader.rows), tuple(reader.angles)),
        measured=tuple(reader.measured),
        clbits=tuple(reader.measured.values()),
        registers=_registers(circuit),
        boxes=tuple(reader.boxes),
    )


class _Reader:
    """Collects the operations of a circuit and of the boxes in it."""

    def __init__(self) -> None:
        self.lowering = Lowering()
        self.rows: list[tuple[int, int, int, int]] = []
        self.angles: list[Any] = []
        self.measured: dict[int, int] = {}
        self.boxes: list[tuple[int, int]] = []

    def read(self, circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]) -> None:
        wire = dict(zip(circuit.qubits, qubits, strict=True))
        bit = dict(zip(circuit.clbits, clbits, strict=True))
        for item in circuit.data:
            self.add(item.operation, [wire[q] for q in item.qubits], [bit[c] for c in item.clbits])
            _require_size(len(self.rows))

    def add(self, operation: Instruction, qubits: list[int], clbits: list[int]) -> None:
        if isinstance(operation, Barrier):
            last = len(qubits) - 1
            self.rows += [(Gate.BARRIER, q, NONE, last - i) for i, q in enumerate(qubits)]
        elif isinstance(operation, BoxOp):
            start, outer = len(self.rows), len(self.boxes)
            self.read(operation.body, qubits, clbits)
            self.boxes[outer:] = [(start, len(self.rows))]
        elif isinstance(operation, ForLoopOp):
            self.add_loop(operation, qubits, clbits)
        elif isinstance(operation, ControlFlowOp):
            raise InputError(
                f"The circuit has the control flow `{operation.name}` on qubits {qubits}. "
                f"{_UNITARY_ONLY}: protect the part before it on its own."
            )
        elif clbits and getattr(operation, "definition", None) is not None:
            self.read(operation.definition, qubits, clbits)
        elif isinstance(operation, Delay) and qubits[0] in self.measured:
            pass  # a scheduler's padding
        elif late := [q for q in qubits if q in self.measured]:
            raise InputError(
                f"The circuit has a mid-circuit `measure`: `{operation.name}` follows it on qubit "
                f"{late[0]}. {_UNITARY_ONLY}: move the measurement to the end."
            )
        elif isinstance(operation, Measure):
            if clbits[0] in self.measured.values():
                raise InputError(
                    f"Two `measure` instructions write classical bit {clbits[0]}. "
                    "Give each its own bit."
                )
            self.measured[qubits[0]] = clbits[0]
        elif isinstance(operation, Delay):
            self.rows.append((Gate.DELAY, qubits[0], NONE, _picoseconds(operation)))
        else:
            self.add_gate(operation, [*qubits, NONE])

    def add_gate(self, operation: Instruction, wires: list[int]) -> None:
        for gate, first, second, value in self.lowering.steps(operation):
            argument = 0
            if gate == Gate.BARRIER:
                argument = value
            elif gate == Gate.DELAY:
                argument = _picoseconds(value)
            elif value is not None:
                argument = len(self.angles)
                self.angles.append(value)
            self.rows.append((gate, wires[first], wires[second], argument))

    def add_loop(self, loop: ForLoopOp, qubits: list[int], clbits: list[int]) -> None:
        values, variable, body = loop.params
        bound, start = variable is not None and variable in body.parameters, len(self.rows)
        for turn, value in enumerate(values):
            if turn == 1:  # the first turn shows how large all will be
                _require_size(start + (len(self.rows) - start) * len(values))
            self.read(body.assign_parameters({variable: value}) if bound else body, qubits, clbits)


def _require_size(gates: int) -> None:
    if gates > MAX_GATES:
        raise InputError(f"The circuit is over the limit of {MAX_GATES:,} gates. Split it.")


def _picoseconds(delay: Delay) -> int:
    if delay.unit not in _SECONDS or not isinstance(delay.duration, int | float):
        raise InputError(
            f"The length of `delay({delay.duration} {delay.unit})` is not known here. "
            "Give it as a number in s, ms, us or ns, and not through QPY, which turns those to dt."
        )
    return math.floor(delay.duration * _SECONDS[delay.unit] / PICOSECOND + 0.5)


def _registers(circuit: QuantumCircuit) -> Registers:
    """The user's registers in bit order. Bits that have none are gathered in one, `bits`."""
    owner = {bit: register.name for register in circuit.cregs for bit in register}
    named = tuple((register.name, register.size) for register in circuit.cregs)
    if [bit for bit in circuit.clbits if bit in owner] != [b for r in circuit.cregs for b in r]:
        raise InputError(
            "The circuit's classical registers overlap or reorder its bits. "
            "Give each bit to one register, in order."
        )
    registers: Registers = ()
    for name, bits in groupby(circuit.clbits, owner.get):
        size = len(list(bits))
        fresh = with_register((*named, *registers), "bits", size)[-1]
        registers = (*registers, fresh if name is None else (name, size))
    return registers
