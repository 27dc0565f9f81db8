"""Listing a payload's operations so that its Clifford stretches lie together."""

from dataclasses import replace

import numpy as np

from cpc.circuit.circuit import ARGUMENT, NONE
from cpc.circuit.gates import AXIS, Gate
from cpc.circuit.payload import Payload

_TURN, _CLIFFORD_PAIR, _TURNING_PAIR = _ROUND = range(3)


def gathered(payload: Payload) -> Payload:
    """The same circuit: every wire keeps its operations in their order.

    A list may mix one stretch's gates with rotations on other wires, which in fact come before or
    after it. So operations are sorted into rounds of one-qubit rotations, two-qubit Cliffords and
    two-qubit rotations, each as early as it can be. Boxes leave no need for that.
    """
    if payload.is_clifford or payload.boxes:
        return payload
    ops, turns = payload.circuit.ops, (AXIS > 0).tolist()
    reached, stages, fenced = [0] * payload.num_qubits, list[int](), list[int]()
    for gate, first, second, argument in ops[:, : ARGUMENT + 1].tolist():
        fenced += [first] if second == NONE else [first, second]
        if gate == Gate.BARRIER and argument:
            continue  # its other rows follow
        stage = max(reached[wire] for wire in fenced)
        if second != NONE:
            stage += ((_TURNING_PAIR if turns[gate] else _CLIFFORD_PAIR) - stage) % len(_ROUND)
        elif turns[gate]:
            stage += (_TURN - stage) % len(_ROUND)
        for wire in fenced:
            reached[wire] = stage
        stages += [stage] * (len(fenced) if gate == Gate.BARRIER else 1)
        fenced = []
    order = np.argsort(stages, kind="stable")
    return replace(payload, circuit=replace(payload.circuit, ops=ops[order]))
