"""A beam search for device qubits that are joined as a circuit's wires are."""

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.noise.device import Device


def beam_search(
    uses: Floats, costs: Floats, device: Device, beam: int, worth: float = 0
) -> tuple[Floats, Ints]:
    """Place the wires in order, and keep the best partial layouts that end on each qubit.

    Args:
        uses: By pair of wires, how many gates join them.
        costs: By wire and qubit, the errors expected there apart from those of these gates.
        device: The qubits and couplers.
        beam: How many layouts to keep for each qubit.
        worth: How many errors a free neighbour makes up for. A negative one keeps layouts compact.

    Returns:
        The expected errors of each complete layout, and its qubit for each wire.
    """
    size, coupler = device.num_qubits, device.coupler_pauli_error
    # Qubit `size` pads the lists of neighbours, and counts as taken.
    degree = max(map(len, device.neighbours))
    neighbours = np.array([[*row, *[size] * (degree - len(row))] for row in device.neighbours])
    quality = worth * _ancilla_quality(device, neighbours)
    totals, credit, rank = np.zeros(1), np.zeros(1), np.zeros(1, dtype=np.int64)
    qubits = np.zeros((1, len(uses)), dtype=np.int16)
    # By layout and qubit: how many of its neighbours are in use, or -1 if it is itself.
    beside = np.zeros((1, size + 1), dtype=np.int8)
    beside[:, size] = -1
    for wire in range(len(uses)):
        if len(joined := np.flatnonzero(uses[wire, :wire])):
            parents, options = np.arange(len(totals)), neighbours[qubits[:, joined[0]]]
        else:
            parents = np.lexsort((rank, totals - credit))[:beam]
            options = np.tile(np.flatnonzero(device.alive), (len(parents), 1))
        parent, qubit = parents.repeat(options.shape[1]), options.ravel()
        parent, qubit = (each[beside[parent, qubit] >= 0] for each in (parent, qubit))
        total = totals[parent] + costs[wire, qubit]
        for other in joined:
            total += uses[wire, other] * coupler[qubits[parent, other], qubit]
        parent, qubit, total = (each[total < np.inf] for each in (parent, qubit, total))
        gained = credit[parent]
        if worth:
            # An ancilla counts in full for its first neighbour in use, and half for each other.
            around, own = beside[parent[:, None], neighbours[qubit]], beside[parent, qubit]
            shares = np.select([around == 0, around > 0], [1, 0.5])
            gained += (quality[neighbours[qubit]] * shares).sum(axis=1)
            gained -= quality[qubit] * (own + 1) / 2 * (own > 0)
        # Ties go to the layout with the lowest qubits, so that the answer is always the same.
        order = rank[parent] * size + qubit
        ranked = np.lexsort((order, total - gained, qubit.astype(np.int16)))
        groups = np.searchsorted(qubit[ranked], qubit[ranked])
        ranked = ranked[np.arange(len(ranked)) - groups < beam]
        parent, qubit, totals, credit = parent[ranked], qubit[ranked], total[ranked], gained[ranked]
        rank = np.empty(len(ranked), dtype=np.int64)
        rank[np.argsort(order[ranked])] = each = np.arange(len(ranked))
        qubits, beside = qubits[parent], beside[parent]
        qubits[:, wire], beside[each, qubit] = qubit, -1
        if worth:
            touched = each[:, None], neighbours[qubit]
            beside[touched] += beside[touched] >= 0
    return totals, qubits.astype(np.int64)


def _ancilla_quality(device: Device, neighbours: Ints) -> Floats:
    """By qubit, about 1 for a typical ancilla and near 0 for a poor one."""
    padded = np.pad(device.coupler_pauli_error, ((0, 0), (0, 1)), constant_values=np.inf)
    errors = 8 * np.take_along_axis(padded, neighbours, axis=1).min(axis=1) + device.readout_error
    typical = np.median(errors[np.isfinite(errors)]) + 1e-12
    return np.append(1.25 / (1 + errors / typical / 4), 0)
