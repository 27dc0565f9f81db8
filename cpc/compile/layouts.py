"""Where the qubits sit and how the controlled Paulis reach them, for each connectivity."""

from typing import NamedTuple

import numpy as np

from cpc.base.arrays import Ints
from cpc.checks.checks import Checks, Side
from cpc.circuit.circuit import FIRST, GATE, PART, SECOND, Part, operations
from cpc.circuit.gates import Gate
from cpc.circuit.payload import Payload
from cpc.circuit.templates import SWAP, A, B, Template, expand

CONTROLLED = np.array([Gate.ID, Gate.CX, Gate.CZ, Gate.CY])
_PARTS = np.array([Part.READOUT, Part.LEFT, Part.RIGHT])  # by side
_CX_SWAP = ((Gate.CX, B, A), (Gate.CX, A, B))
BLOCKS: tuple[Template, ...] = (
    SWAP,
    _CX_SWAP,
    ((Gate.H, B), *_CX_SWAP, (Gate.H, A)),
    ((Gate.SDG, B), *_CX_SWAP, (Gate.S, A)),
)
"""Fig. 4(d-f): a controlled I, X, Z or Y and then a SWAP, with the check qubit on A."""


class Layout(NamedTuple):
    """The payload with its controlled Paulis, and the wires of the qubits around them."""

    body: Ints
    starts: Ints  # of the data
    ends: Ints
    check_starts: Ints
    check_ends: Ints
    flag_pairs: Ints  # a row per flagged check: its flag's wire and its own, outside `sorting`
    sorting: Ints  # the SWAPs that take check qubits from their flags to `check_starts`


def direct(payload: Payload, checks: Checks, flagged: bool) -> Layout:
    """Each check qubit reaches the data itself. Wires are the data, the checks, then the flags."""
    n, m = payload.num_qubits, checks.count
    term, qubit = np.nonzero(checks.paulis * (checks.side != Side.CLASSICAL)[:, None])
    check = checks.check[term]
    gate = CONTROLLED[checks.paulis[term, qubit]]
    gates = operations(gate, n + check, qubit, check=check, element=qubit)
    gates[:, PART] = _PARTS[checks.side[term]]
    body = np.insert(payload.circuit.ops, checks.position[term], gates, axis=0)
    data, wires = np.arange(n), n + np.arange(m)
    pairs = np.stack([wires + m, wires], axis=1)[: m * flagged]
    return Layout(body, data, data, wires, wires, pairs, gates[:0])


def line(payload: Payload, checks: Checks, flagged: bool) -> Layout:
    """Fig. 4: the check qubits walk through the data on a left side, and back on a right side.

    Wires are the flags, the checks, then the data. Every side must hold every check.
    """
    n, m = payload.num_qubits, checks.count
    flags, data = m * flagged, np.arange(n)
    pieces, done, shift = [], 0, flags + m
    for terms in np.flatnonzero(checks.side != Side.CLASSICAL).reshape(-1, max(m, 1)):
        position, left = checks.position[terms[0]], checks.side[terms[0]] == Side.LEFT
        pieces.append(payload.circuit[done:position].on(data + shift, 0).ops)
        check, qubit = checks.check[terms].repeat(n), np.tile(data if left else data[::-1], m)
        low = flags + check + qubit
        a, b, part = (low, low + 1, Part.LEFT) if left else (low + 1, low, Part.RIGHT)
        blocks = operations(Gate.ID, a, b, part=part, check=check, element=qubit)
        pieces.append(expand(blocks, BLOCKS, checks.paulis[terms.repeat(n), qubit].astype(int)))
        done, shift = position, flags + (0 if left else m)
    pieces.append(payload.circuit[done:].on(data + shift, 0).ops)
    wires = flags + np.arange(m)
    ends = wires + (n if shift == flags else 0)
    pairs = np.arange(2 * flags).reshape(-1, 2)
    return Layout(
        np.vstack(pieces), data + flags + m, data + shift, wires, ends, pairs, _sorting(flags)
    )


def _sorting(flags: int) -> Ints:
    """From F0 C0 F1 C1 ... to F0 F1 ... C0 C1 ... A SWAP's `element` is its flag's check."""
    distance, check = np.nonzero(np.add.outer(np.arange(1, flags), np.arange(flags)) < flags)
    flag = check + distance + 1
    swaps = operations(Gate.SWAP, check + flag, part=Part.FLAG_SWAP, check=check, element=flag)
    swaps[:, SECOND] = swaps[:, FIRST] + 1
    return expand(swaps, [SWAP], np.zeros_like(swaps[:, GATE]))
