"""Aggregated channels: the noise of successive gates on the same one or two qubits, as one channel.

A block is a run of two-qubit gates with one purpose, together with the one-qubit gates and idle
time that lead up to them. In a check it is one element, as in Fig. 9 of the paper.
"""

from dataclasses import dataclass

import numpy as np

from cpc.base.arrays import Bits, Floats, Ints, Words
from cpc.base.errors import InputError
from cpc.circuit.circuit import FIRST, GATE, NONE, PART, SECOND, Circuit, Part, legs_by_wire
from cpc.circuit.gates import ANTICOMMUTE, Gate
from cpc.circuit.paulis import Tracked, symptoms
from cpc.noise.channels import CHARACTERS, Channels


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of a circuit in time order. Each channel follows its block's last operation."""

    circuit: Circuit
    channels: Channels  # of the operations
    block: Ints  # by operation
    last: Bits  # by operation: it ends its block
    probabilities: Floats  # by block and Pauli

    @property
    def ops(self) -> Ints:
        """The last operation of each block, whose tags are the block's."""
        return self.circuit.ops[self.last]

    def effects(self, tracked: Tracked) -> Words:
        """By block and Pauli, the symptom of that fault."""
        generators = symptoms(self.circuit, tracked, self.last)
        found = np.zeros_like(generators[:, :1])
        for bit in range(4):
            found = np.hstack([found, found ^ generators[:, bit, None]])
        return found


def aggregate(circuit: Circuit, channels: Channels) -> Blocks:
    if circuit.rotations.any():
        raise InputError(
            "The paper's models and bounds are for Clifford payloads, and this one has other "
            "rotations. Use the engine `exact` or `sample`."
        )
    ops, end = circuit.ops, _block_ends(circuit.ops)
    last = end == np.arange(len(ops))
    block, count = (np.cumsum(last) - 1)[end], int(last.sum())
    # On two wires of its own, each block's faults travel to its end and no further.
    apart, wires = ops.copy(), ops[:, FIRST : SECOND + 1]
    own = 2 * block[:, None] + (wires != ops[end, FIRST, None])
    apart[:, FIRST : SECOND + 1] = np.where(wires == NONE, NONE, own)
    apart[ops[:, GATE] == Gate.MEASURE, GATE] = Gate.ID
    letters = np.tile(np.array([1, 2, 4, 8], dtype=np.uint64), count).reshape(-1, 2, 1)
    noisy, nothing = channels.row != NONE, np.zeros((0, 1), dtype=np.uint64)
    at_end = symptoms(Circuit(2 * count, apart), Tracked(nothing, letters, nothing), noisy)[:, :, 0]
    # Channels combine by multiplying Pauli fidelities. This is where each Pauli at the end began.
    began = sum(ANTICOMMUTE[at_end[:, bit]] * np.uint8(1 << (bit ^ 1)) for bit in range(4))
    factors = (channels.probabilities @ CHARACTERS)[channels.row[noisy, None], began]
    fidelities = np.ones(16 * count)
    np.multiply.at(fidelities, (16 * block[noisy, None] + np.arange(16)).ravel(), factors.ravel())
    probabilities = np.maximum(fidelities.reshape(-1, 16) @ CHARACTERS / 16, 0)
    return Blocks(circuit, channels, block, last, probabilities)


def _block_ends(ops: Ints) -> Ints:
    """For each operation, the one that ends its block."""
    legs, op, wire = legs_by_wire(ops)  # each block is a run of legs
    pair, payload = ops[op, SECOND] != NONE, ops[op, PART] == Part.PAYLOAD
    measure = ops[op, GATE] == Gate.MEASURE
    border = np.diff(wire, append=NONE) != 0
    border |= measure | np.roll(measure, -1) | (payload != np.roll(payload, -1))
    # A two-qubit gate ends its block unless both its wires lead to one more with the same tags.
    stop = np.flatnonzero(pair | border)
    following = np.full(2 * len(ops), NONE)
    ahead = np.roll(stop, -1)
    following[legs[stop]] = np.where(border[stop] | ~pair[ahead], NONE, op[ahead])
    one, other = following[::2], following[1::2]
    goes_on = (one != NONE) & (one == other) & (ops[one, PART:] == ops[:, PART:]).all(axis=1)
    ends = np.flatnonzero(np.where(pair, ~goes_on[op], border))
    end = np.empty(len(ops), dtype=np.int64)
    end[op] = op[ends.repeat(np.diff(ends, prepend=-1))]
    return end
