"""The least error that spacetime checks can leave: `python benchmarks/floor.py [FOLDER]`.

The payloads, targets and noise are those of spacetime.py. Each ancilla touches its own target alone
and holds one check, for any input. Only single faults are counted, and each gate is granted the
valid checks that suit it best. So no search can do better. Stim propagates the Paulis.
"""

import sys
from functools import cache
from itertools import combinations

import numpy as np
import stim
from brickworks import GATE_ERROR, payloads
from stim_score import STIM_NAMES

from cpc.base import gf2

NOTHING = frozenset([0])


def gates_of(payload):
    """For each CZ: its qubits, and what their Xs and Zs before it, and after it, end up as."""
    rest, found = stim.Tableau(payload.num_qubits), []

    def images(qubits):
        paulis = (image(qubit) for qubit in qubits for image in (rest.x_output, rest.z_output))
        return np.array([pauli.to_numpy() for pauli in paulis], dtype=np.int64)

    for item in reversed(payload.data):
        if item.name not in ("measure", "barrier"):
            qubits = [payload.find_bit(qubit).index for qubit in item.qubits]
            after = images(qubits)
            rest.prepend(
                stim.Tableau.from_named_gate(STIM_NAMES.get(item.name, item.name.upper())), qubits
            )
            found += [(qubits, images(qubits), after)] * (len(qubits) == 2)
    return found[::-1]


def views(gates, target):
    """By gate, which of its four generating faults each of a basis of valid checks detects."""
    places = [(n, qubits.index(target)) for n, (qubits, *_) in enumerate(gates) if target in qubits]
    terms = [(n, gates[n][1][2 * leg : 2 * leg + 2]) for n, leg in places]
    last, leg = places[-1]
    terms.append((last + 1, gates[last][2][2 * leg : 2 * leg + 2]))
    times, paulis = np.repeat([n for n, _ in terms], 2), np.vstack([p for _, p in terms])
    valid = gf2.null_space(paulis[:, 0].T > 0).astype(np.int64)  # together they flip no bit
    for n, (*_, faults) in enumerate(gates):
        clash = paulis[:, 0] @ faults[:, 1].T + paulis[:, 1] @ faults[:, 0].T
        yield set((valid[:, times <= n] @ clash[times <= n] % 2 @ [1, 2, 4, 8]).tolist())


@cache
def grown(space, vector):
    return space | {other ^ vector for other in space}


def harmful(faults):
    """The products of these generating faults that flip a measured bit."""
    picks = np.arange(1 << len(faults))[:, None] >> np.arange(len(faults)) & 1
    return np.flatnonzero((picks @ faults[:, 0] % 2).any(axis=1)).tolist()


def fewest_missed(faults, choices):
    """Of a gate's harmful faults, when each check may be any sum of its `choices`."""
    seen = {NOTHING}
    for basis in choices:
        span = NOTHING
        for vector in basis:
            span = grown(span, vector)
        seen = {grown(space, vector) for space in seen for vector in span}
    errors = harmful(faults)
    return min(
        sum(not any((fault & check).bit_count() % 2 for check in space) for fault in errors)
        for space in seen
    )


def opening_missed(gate, choices):
    """Likewise for a first gate, which only a check that starts before it can see.

    That check's own first gate has two faults for each Pauli that look like another input.
    `choices` has those of the checks on the gate's own qubits, by leg.
    """
    _, before, faults = gate
    own = {leg: 2 * len(harmful(before[2 * leg : 2 * leg + 2])) for leg in choices}
    return min(
        sum(own[leg] for leg in legs) + fewest_missed(faults, [choices[leg] for leg in legs])
        for size in range(3)
        for legs in combinations(choices, size)
    )


def floor(payload, targets):
    gates, begun, missed = gates_of(payload), set(), 0
    for gate, *choices in zip(gates, *(views(gates, target) for target in targets), strict=True):
        qubits, _, faults = gate
        if begun.isdisjoint(qubits):
            own = {leg: choices[targets.index(q)] for leg, q in enumerate(qubits) if q in targets}
            missed += opening_missed(gate, own)
        else:
            missed += fewest_missed(faults, choices)
        begun.update(qubits)
    return -np.expm1(-missed * GATE_ERROR / 15)


def main(folder=None):
    print("| Payload | Least error from single faults |\n| --- | --- |")
    for name, payload, targets in payloads(folder):
        print(f"| {name} | {floor(payload, targets):.4f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
