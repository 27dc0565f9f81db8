"""Section 4.3 of the paper word for word, with 8 and 32 states, as a reference for the fast model.

It takes circuits that are on no device, whose elements are found by their tags.
"""

from collections import defaultdict
from itertools import groupby, product

import stim

from cpc.circuit.circuit import NONE, Part
from cpc.circuit.gates import Gate

_NAMES = {"SDG": "S_DAG", "SX": "SQRT_X", "SXDG": "SQRT_X_DAG", "ID": "I"}
_TO_STIM = (0, 1, 3, 2)  # and back: cpc numbers Paulis I, X, Z, Y, so that XOR multiplies them


def _gate(op, wires):
    name = Gate(op[0]).name
    tableau = stim.Tableau(len(wires))
    targets = [wires.index(wire) for wire in op[1:3] if wire != NONE]
    tableau.append(stim.Tableau.from_named_gate(_NAMES.get(name, name)), targets)
    return tableau, targets


def _through(tableau, pauli):
    image = tableau(stim.PauliString([_TO_STIM[letter] for letter in pauli]))
    return tuple(_TO_STIM[letter] for letter in image)


def _times(first, second):
    return tuple(a ^ b for a, b in zip(first, second, strict=True))


def _pushed(ops, wires, noise, backward):
    """Fig. 9: the map of a Pauli through these gates, and their channel on the far side."""
    total, channel = stim.Tableau(2), {(0, 0): 1.0}
    for op in ops[::-1] if backward else ops:
        tableau, targets = _gate(op, wires)
        tableau = tableau.inverse() if backward else tableau
        total, before, channel = total.then(tableau), channel, defaultdict(float)
        for pauli, p in before.items():
            for index, q in enumerate(noise if len(targets) == 2 else [1]):
                fault = [0, 0]
                for place, target in enumerate(targets):
                    fault[target] = index >> 2 * place & 3
                moved = _through(tableau, _times(pauli, fault) if backward else pauli)
                channel[moved if backward else _times(moved, fault)] += p * q
    return total, channel


def _segment(checked, ops, wire, noise, backward, harmful):
    """The 8 states after one side of a check, and the wire that its qubit reaches."""
    state = {(0, False): 1.0}
    groups = [(key, list(group)) for key, group in groupby(ops, key=lambda op: op[6])]
    for element, group in groups[::-1] if backward else groups:
        other = next((w for op in group for w in op[1:3] if w not in (wire, NONE)), None)
        total, channel = _pushed(group, [wire, other], noise, backward)
        swaps = element != NONE and checked.connectivity == "line"
        wire, before, state = other if swaps else wire, state, defaultdict(float)
        for (letter, error), p in before.items():
            for fault, q in channel.items():
                own, data = _times(_through(total, (letter, 0)), fault)[:: -1 if swaps else 1]
                state[own, error or (data > 0 and harmful(element, data))] += p * q
    return state


def _flag_half(checked, ops, check, state, noise, backward):
    """The 32 states at the far end of the flag circuit. SWAP noise is taken by its marginals."""
    state = {((letter, 0), error): p for (letter, error), p in state.items()}

    def apply(total, channel):
        after = defaultdict(float)
        for ((pauli, error), p), (fault, q) in product(state.items(), channel.items()):
            after[_times(_through(total, pauli), fault), error] += p * q
        return after

    swaps = [op for op in ops if op[4] == Part.FLAG_SWAP]
    for start in range(0, len(swaps), 3):
        _, low, high, _, _, own, flag = swaps[start]
        if check in (own, flag):
            # At the far end of a SWAP, the check qubit is on the lower wire.
            _, channel = _pushed(swaps[start : start + 3], sorted([low, high]), noise, backward)
            marginal = defaultdict(float)
            for pauli, q in channel.items():
                marginal[(pauli[0], 0) if check == own else (0, pauli[1])] += q
            state = apply(stim.Tableau(2), marginal)
    gates = [op for op in ops if op[4] in (Part.FLAG_LEFT, Part.FLAG_RIGHT) and op[5] == check]
    if gates:
        wires = next([op[2], op[1]] for op in gates if op[2] != NONE)
        state = apply(*_pushed(gates, wires, noise, backward))
    return state


def _one_check(checked, check, noise, readout):
    """The chances of (check raised, flag raised, new error on the data)."""
    ops, flips = checked.circuit.ops.tolist(), defaultdict(float)
    middle = next(i for i, op in enumerate(ops) if op[4] == Part.PAYLOAD)
    own = [
        (i, op) for i, op in enumerate(ops) if op[5] == check and op[4] in (Part.LEFT, Part.RIGHT)
    ]
    start = own[0][1][1]
    if checked.kind == "one_sided":
        payload = stim.Tableau(checked.payload.num_qubits)
        for op in checked.payload.circuit.ops.tolist():
            payload = payload.then(_gate(op, range(len(payload)))[0])

        def harmful(element, letter):
            image = _through(payload, [letter * (q == element) for q in range(len(payload))])
            return any(letter & 1 for letter in image)

        state = _segment(checked, [op for _, op in own], start, noise, False, harmful)
        halves = [{((letter, 0), e): p for (letter, e), p in state.items()}, {((0, 0), False): 1}]
    else:
        halves = []
        turn = start + checked.payload.num_qubits * (checked.connectivity == "line")
        for left in (True, False):
            side = [op for i, op in own if (i < middle) == left]
            state = _segment(checked, side, turn, noise, left, lambda *_: True)
            around = ops[:middle] if left else ops[middle:]
            halves.append(_flag_half(checked, around, check, state, noise, left))
    misread = [{0: 1 - p, 1: p} for p in (readout, readout * (checked.kind == "flagged"))]
    for ((a, e), p), ((b, f), q), (c, r), (d, s) in product(*(h.items() for h in halves + misread)):
        flips[(a[0] ^ b[0] ^ c) & 1, (a[1] ^ b[1] ^ d) & 1, e or f] += p * q * r * s
    return flips


def paper_model(checked, payload_error, noise, readout):
    """Post-selection and logical error, where `noise` is the channel after two-qubit gates."""
    wrong, right = payload_error, 1 - payload_error
    for check in range(checked.checks):
        flips = _one_check(checked, check, noise, readout)
        either = sum(p for (_, flag, _), p in flips.items() if not flag)
        wrong, right = wrong * either / 2 + right * flips[0, 0, True], right * flips[0, 0, False]
    return wrong + right, wrong / (wrong + right)
