"""From checks to a circuit: prepare the check qubits, apply the terms, measure."""

import numpy as np

from cpc.base.arrays import Bits, Ints
from cpc.checks.checks import Checks, Side
from cpc.checks.request import Request
from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, PART, Circuit, Part, operations
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import X, Y, Z, conjugate
from cpc.circuit.payload import Payload, with_register
from cpc.compile.checked import Checked
from cpc.compile.layouts import Layout, direct, line
from cpc.shots.decoding import Decoding

# By whether a check's parity begins as Y and whether it is negative: what makes it even.
_PHASES = np.array([[Gate.ID, Gate.Z], [Gate.SDG, Gate.S]])


def build_nested(payload: Payload, checks: Checks, request: Request) -> Checked:
    """Checks that enclose regions. On a line their qubits walk through the data."""
    arrange = line if request.connectivity == "line" else direct
    return _build(payload, checks, request, arrange(payload, checks, request.kind == "flagged"))


def build_direct(payload: Payload, checks: Checks, request: Request) -> Checked:
    """Checks whose qubits sit beside the data that they touch, whatever the connectivity."""
    return _build(payload, checks, request, direct(payload, checks, flagged=False))


def _build(payload: Payload, checks: Checks, request: Request, layout: Layout) -> Checked:
    each, flagged = np.arange(checks.count), np.arange(len(layout.flag_pairs))
    flags, guarded = layout.flag_pairs.T
    flag_gates = np.vstack(
        [
            operations(Gate.H, flags, part=Part.FLAG_LEFT, check=flagged),
            operations(Gate.CX, flags, guarded, part=Part.FLAG_LEFT, check=flagged),
        ]
    )
    unflag_gates = flag_gates[::-1].copy()
    unflag_gates[:, PART] = Part.FLAG_RIGHT
    closing = Part.RIGHT if (checks.side == Side.RIGHT).any() else Part.LEFT
    ancillas = np.concatenate([guarded if len(flags) else layout.check_ends, flags])
    owners, clbits = np.concatenate([each, flagged]), payload.num_clbits + np.arange(len(ancillas))
    opening = np.vstack(
        [
            flag_gates,
            layout.sorting,
            operations(Gate.H, layout.check_starts, part=Part.LEFT, check=each),
        ]
    )
    rest = np.vstack(
        [
            layout.body,
            operations(Gate.H, layout.check_ends, part=closing, check=each),
            layout.sorting[::-1],
            unflag_gates,
            operations(Gate.MEASURE, ancillas, argument=clbits, part=Part.READOUT, check=owners),
            payload.measurements(layout.ends),
        ]
    )
    width, detectors = (
        payload.num_qubits + len(ancillas),
        _detectors(payload, checks, len(ancillas)),
    )
    unsigned = Circuit(width, np.vstack([opening, rest]))
    origins = guarded if len(flags) else layout.check_starts
    gates = _phases(unsigned, detectors, origins, layout.starts)
    phases = operations(gates, layout.check_starts, part=Part.LEFT, check=each)[gates != Gate.ID]
    registers = with_register(payload.registers, "checks", len(ancillas))
    return Checked(
        circuit=Circuit(width, np.vstack([opening, phases, rest]), payload.circuit.angles),
        payload=payload,
        decoding=Decoding(registers, detectors, tuple(sorted(payload.clbits))),
        starts=tuple(layout.starts.tolist()),
        ends=tuple(layout.ends.tolist()),
        checks=checks.count,
        kind=request.kind,
        connectivity=request.connectivity,
        error=request.error,
    )


def _detectors(payload: Payload, checks: Checks, ancillas: int) -> Bits:
    """Each ancilla's own bit, and the data bits under its classical term."""
    own = payload.num_clbits
    detectors = np.eye(ancillas, own + ancillas, own, dtype=np.bool_)
    classical = checks.side == Side.CLASSICAL
    under = checks.paulis[classical][:, payload.measured] > 0
    detectors[np.ix_(checks.check[classical], np.array(payload.clbits, dtype=np.int64))] = under
    return detectors


def _phases(circuit: Circuit, detectors: Bits, origins: Ints, data: Ints) -> Ints:
    """The gate on each check qubit that makes its detector even without noise.

    Each detector is followed back to the start, which also proves it valid for every input.
    """
    measures = circuit.ops[circuit.ops[:, GATE] == Gate.MEASURE]
    parities = np.zeros((len(detectors), circuit.num_qubits), dtype=np.uint8)
    parities[:, measures[:, FIRST]] = Z * detectors[:, measures[:, ARGUMENT]]
    paulis, negative, blocked = conjugate(circuit, parities, backward=True)
    each = np.arange(len(origins))
    turned = paulis[each, origins] == Y
    paulis[each[turned], origins[turned]] = Z
    if blocked.any() or paulis[:, data].any() or (paulis & X).any():
        raise RuntimeError("A check does not hold for every input. This is a fault in cpc.")
    gates: Ints = _PHASES[turned.astype(int), negative[each].astype(int)]
    return gates
