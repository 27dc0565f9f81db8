"""Where ancillas can sit. A seat is a place for one, beside a wire of the payload."""

from typing import NamedTuple

import numpy as np

from cpc.base.errors import InputError, notify
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.placement import layouts_for
from cpc.noise.device import Device
from cpc.noise.model import DeviceNoise

_GATES_PER_CHECK = 8
_SEAT_WORTH = 0.8  # a layout with room for one more check may have 1 / this times the errors


class Seats(NamedTuple):
    wires: tuple[int, ...]  # by seat
    device: Device | None = None
    placement: tuple[int, ...] = ()  # the device's qubit under each of the payload's wires
    qubits: tuple[int, ...] = ()  # and under each seat


def seatings(payload: Payload, request: Request) -> list[Seats]:
    """Ways to seat the ancillas: the roomiest and, on a device, others in order of promise."""
    options = _seatings(payload, request)
    if (room := len(options[0].wires)) < request.checks:
        where, device = "the targets" if request.targets else "the payload", options[0].device
        why = (
            f"each needs a free, working neighbour on {device.name}"
            if device
            else "a line has one beside each qubit"
        )
        notify(
            f"Beside {where} there is room for only {room} of the {request.checks} ancillas: {why}."
        )
    return options


def _seatings(payload: Payload, request: Request) -> list[Seats]:
    n, device = payload.num_qubits, request.device
    if device is None and isinstance(request.noise, DeviceNoise):
        device = request.noise.device
    targets = sorted(payload.inputs[q] for q in request.targets) if request.targets else [*range(n)]
    if request.connectivity == "all_to_all":
        each = -(-request.checks // len(targets))
        return [Seats(tuple(np.repeat(targets, each).tolist()), device)]
    if device:
        return _on_device(payload, request, device, targets)
    # A line through a heavy-hex lattice has free neighbours at its ends and at every other qubit.
    spaced = sorted({0, *range(1, n, 2), n - 1})
    return [Seats(tuple(targets if request.targets or request.checks > len(spaced) else spaced))]


def _on_device(
    payload: Payload, request: Request, device: Device, targets: list[int]
) -> list[Seats]:
    """For each pattern of seats, the placement with the fewest errors."""
    n = payload.num_qubits
    if request.chain and len(request.chain) < n:
        raise InputError(
            f"The payload needs {n} qubits, and the chain has {len(request.chain)}. "
            "Give a longer chain."
        )
    gate_error = 1.25 * device.edge_error[device.links]
    seat_error = (_GATES_PER_CHECK * gate_error + device.readout_error).tolist()
    layouts = [(0.0, request.chain[:n])] if request.chain else layouts_for(payload, device)
    ranked = []
    for cost, placement in layouts:
        seats = _free_neighbours(device, placement, targets)
        pairs = zip(seats.wires, seats.qubits, strict=True)
        errors = sorted(seat_error[placement[wire]][qubit] for wire, qubit in pairs)
        del errors[request.checks :]
        served = min(len(set(seats.wires)), request.checks) if request.targets else 0
        mean = sum(errors) / len(errors) if errors else 1
        cost = (cost + request.checks * mean) * _SEAT_WORTH ** len(errors)
        ranked.append((-served, cost, len(errors), seats))
    ranked.sort(key=lambda entry: entry[:2])
    ranked = [entry for entry in ranked if entry[0] == ranked[0][0]]
    roomiest = max(ranked, key=lambda entry: entry[2])[3]
    patterns = {roomiest.wires: roomiest}
    for *_, room, seats in ranked:
        if room:
            patterns.setdefault(seats.wires, seats)
    return list(patterns.values())


def _free_neighbours(device: Device, placement: tuple[int, ...], targets: list[int]) -> Seats:
    """A qubit beside two targets goes to the one with less choice."""
    taken = set(placement)
    free = {w: [q for q in device.neighbours[placement[w]] if q not in taken] for w in targets}
    beside = dict[int, int]()
    for wire in sorted(targets, key=lambda wire: len(free[wire])):
        for qubit in free[wire]:
            beside.setdefault(qubit, wire)
    qubits = sorted(beside, key=beside.__getitem__)
    return Seats(tuple(beside[qubit] for qubit in qubits), device, placement, tuple(qubits))
