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
_SEAT_WORTH = 0.8  # a layout with one more seat may have 1 / this times the errors


class Seats(NamedTuple):
    wires: tuple[int, ...]  # by seat
    device: Device | None = None
    placement: tuple[int, ...] = ()  # the device's qubit under each of the payload's wires
    qubits: tuple[int, ...] = ()  # and under each seat


def find_seats(payload: Payload, request: Request) -> Seats:
    seats = _seats(payload, request)
    if len(seats.wires) < request.checks:
        where = "the targets" if request.targets else "the payload"
        why = (
            f"each needs a free, working neighbour on {seats.device.name}"
            if seats.device
            else "a line has one beside each qubit"
        )
        notify(
            f"Beside {where} there is room for only {len(seats.wires)} of the {request.checks} "
            f"ancillas: {why}."
        )
    return seats


def _seats(payload: Payload, request: Request) -> Seats:
    n, device = payload.num_qubits, request.device
    if device is None and isinstance(request.noise, DeviceNoise):
        device = request.noise.device
    targets = sorted(payload.inputs[q] for q in request.targets) if request.targets else range(n)
    if request.connectivity == "all_to_all":
        return Seats(tuple(np.repeat(targets, -(-request.checks // len(targets))).tolist()), device)
    if device:
        return _on_device(payload, request, device, list(targets))
    # A line through a heavy-hex lattice has free neighbours at its ends and at every other qubit.
    spaced = sorted({0, *range(1, n, 2), n - 1})
    return Seats(tuple(targets if request.targets or request.checks > len(spaced) else spaced))


def _on_device(payload: Payload, request: Request, device: Device, targets: list[int]) -> Seats:
    """The placement whose errors and free neighbours promise most."""
    n = payload.num_qubits
    if request.chain and len(request.chain) < n:
        raise InputError(
            f"The payload needs {n} qubits, and the chain has {len(request.chain)}. "
            "Give a longer chain."
        )
    wanted = min(request.checks, len(targets))
    gate_error = np.where(device.links >= 0, 1.25 * device.edge_error[device.links], np.inf)
    seat_error = (_GATES_PER_CHECK * gate_error + device.readout_error).tolist()

    def seated(layout: tuple[float, tuple[int, ...]]) -> tuple[tuple[int, float], Seats]:
        cost, placement = layout
        taken, count = set(placement), dict.fromkeys(targets, 0)
        free = {w: [q for q in device.neighbours[placement[w]] if q not in taken] for w in targets}
        seats = []
        for wire in sorted(targets, key=lambda w: len(free[w])):  # those with no choice first
            for qubit in free[wire]:
                if qubit not in taken:
                    taken.add(qubit)
                    seats.append((wire, qubit))
                    count[wire] += 1
        errors = sorted(seat_error[placement[w]][q] for w, q in seats)[: request.checks]
        unserved = max(wanted - sum(map(bool, count.values())), 0) if request.targets else 0
        wires, qubits = tuple(zip(*sorted(seats), strict=True)) or ((), ())
        rank = unserved, (cost + sum(errors)) * _SEAT_WORTH ** len(errors)
        return rank, Seats(wires, device, placement, qubits)

    layouts = [(0.0, request.chain[:n])] if request.chain else layouts_for(payload, device)
    return min(map(seated, layouts), key=lambda found: found[0])[1]
