"""Fitting a payload to a line. Its gates keep their order, and none is changed or removed."""

from dataclasses import replace

import numpy as np

from cpc.base.arrays import Ints
from cpc.base.errors import InputError, notify
from cpc.base.limits import MAX_GATES
from cpc.circuit.circuit import FIRST, NONE, SECOND, operations
from cpc.circuit.gates import Gate
from cpc.circuit.payload import Payload
from cpc.circuit.templates import SWAP, expand

_LOOKAHEAD = 0.7 ** np.arange(12)  # the weight of each coming gate in the choice of SWAPs

Swaps = list[tuple[int, int]]
"""The two-qubit gate that each SWAP comes before, and the lower of its wires."""


def to_line(payload: Payload) -> Payload:
    pairs, n = payload.circuit.pairs, payload.num_qubits
    if (np.abs(pairs[:, 0] - pairs[:, 1]) == 1).all():
        return payload
    start = _breadth_first(pairs, n)
    swaps, end = _route(pairs, start)
    if swaps:
        # Routing backwards from where the qubits end finds a start that suits the first gates.
        for other in (np.arange(n), _route(pairs[::-1], end)[1]):
            if len(trial := _route(pairs, other)[0]) < len(swaps):
                start, swaps = other, trial
        notify(
            f"The payload does not fit a line. Routing added {len(swaps):,} SWAPs "
            f"({3 * len(swaps):,} CX) to its {len(pairs):,} two-qubit gates."
        )
    return _rewritten(payload, start, swaps)


def fits_line(payload: Payload) -> bool:
    """Whether `to_line` adds no SWAP."""
    pairs = payload.circuit.pairs
    steps = (
        np.abs(np.diff(ends)) for ends in (pairs, _breadth_first(pairs, payload.num_qubits)[pairs])
    )
    return any((step == 1).all() for step in steps)


def _breadth_first(pairs: Ints, n: int) -> Ints:
    """A wire for each qubit, breadth first from the least connected. Paths need no SWAP then."""
    coupled = np.zeros((n, n), dtype=np.bool_)
    coupled[pairs[:, 0], pairs[:, 1]] = coupled[pairs[:, 1], pairs[:, 0]] = True
    wire, placed = np.full(n, NONE), 0
    for root in np.argsort(coupled.sum(axis=1), kind="stable").tolist():
        queue = [root]
        for qubit in queue:
            if wire[qubit] == NONE:
                wire[qubit], placed = placed, placed + 1
                queue += np.flatnonzero(coupled[qubit] & (wire == NONE)).tolist()
    return wire


def _route(pairs: Ints, start: Ints) -> tuple[Swaps, Ints]:
    """The two qubits of each gate meet wherever leaves the coming gates shortest."""
    wire, swaps = start.copy(), Swaps()
    for gate, (first, second) in enumerate(pairs.tolist()):
        low, high = sorted((int(wire[first]), int(wire[second])))
        if high - low == 1:
            continue
        meetings = np.arange(low, high)
        coming = wire[pairs[gate + 1 : gate + 1 + len(_LOOKAHEAD)]]
        after = _moved(coming, low, high, meetings[:, None, None])
        meeting = low + int(np.argmin(np.ptp(after, axis=2) @ _LOOKAHEAD[: len(coming)]))
        swaps += [(gate, w) for w in (*range(low, meeting), *range(high - 1, meeting, -1))]
        wire = _moved(wire, low, high, np.array(meeting))
        if 3 * len(swaps) > MAX_GATES:
            raise InputError(
                f"On a line the payload is over the limit of {MAX_GATES:,} gates. "
                "Use connectivity='all_to_all', or split it."
            )
    return swaps, wire


def _moved(wire: Ints, low: int, high: int, meeting: Ints) -> Ints:
    """Where each wire goes when `low` moves up to `meeting` and `high` down to beside it."""
    between = wire + ((wire > low) & (wire < high)) * np.where(wire <= meeting, -1, 1)
    return np.where(wire == low, meeting, np.where(wire == high, meeting + 1, between))


def _rewritten(payload: Payload, start: Ints, swaps: Swaps) -> Payload:
    ops = payload.circuit.ops.copy()
    gates, lows = np.array(swaps, dtype=np.int64).reshape(-1, 2).T
    positions = np.flatnonzero(ops[:, SECOND] != NONE)[gates]
    wire, qubit, done = np.append(start, NONE), np.argsort(start), 0
    for position, low in zip(positions.tolist(), lows.tolist(), strict=True):
        ops[done:position, FIRST : SECOND + 1] = wire[ops[done:position, FIRST : SECOND + 1]]
        qubit[low], qubit[low + 1] = qubit[low + 1], qubit[low]
        wire[qubit[low]], wire[qubit[low + 1]], done = low, low + 1, position
    ops[done:, FIRST : SECOND + 1] = wire[ops[done:, FIRST : SECOND + 1]]
    added = expand(operations(Gate.SWAP, lows, lows + 1), [SWAP], np.zeros_like(lows))
    boxes = np.array(payload.boxes, dtype=np.int64).reshape(-1, 2)
    return replace(
        payload,
        circuit=replace(payload.circuit, ops=np.insert(ops, positions.repeat(3), added, axis=0)),
        measured=tuple(wire[list(payload.measured)].tolist()),
        boxes=tuple(map(tuple, (boxes + 3 * np.searchsorted(positions, boxes)).tolist())),
        inputs=tuple(start[list(payload.inputs)].tolist()),
        outputs=tuple(wire[list(payload.outputs)].tolist()),
        swaps=len(swaps),
    )
