"""From a payload to its checks: the first step of `protect`, and a stage of the workflow."""

from dataclasses import replace

import numpy as np

from cpc.api.kinds import KINDS
from cpc.base.arrays import Bits
from cpc.base.errors import InputError, notify, whole_number
from cpc.base.registry import resolve
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.gather import gathered
from cpc.circuit.idle import renumbered, restricted, used_wires
from cpc.circuit.payload import Payload
from cpc.compile import contenders
from cpc.compile.given import given_layout
from cpc.compile.routing import fits_line
from cpc.search.score import harmful_faults


def default_error(payload: Payload, kind: str) -> str:
    return "bits" if payload.measured else KINDS[kind].default_error


def default_connectivity(payload: Payload, request: Request) -> str:
    """On a device, its coupling map, unless a line serves as well or the checks need one."""
    if request.device is None:
        return "all_to_all"
    plain = not request.optimize and fits_line(payload)
    return "line" if plain or request.chain else "device"


def layouts(payload: Payload, request: Request) -> list[Payload]:
    """The payload on the requested connectivity, and measured if its errors are in bits.

    A coupling map gives several layouts, of which the first is a line unless it is the user's own.
    """
    for target in request.targets or ():
        whole_number("A target", target, 0, payload.num_qubits - 1)
    kept = _kept_wires(payload, request)
    if not kept.all():
        notify(f"The circuit's {np.sum(~kept):,} idle, unmeasured qubits are left out.")
    payload, device = gathered(restricted(payload, kept)), request.device
    if not payload.measured and request.error != "state":
        payload = payload.measuring_all()
    # Unless the checks need a line, a payload that was made for the device keeps its shape.
    shaped = request.connectivity == "device" or not KINDS[request.kind].needs_line
    options = request.seed, request.optimize
    if request.connectivity == "all_to_all":
        found = [contenders.all_to_all(payload, *options)]
    elif (
        shaped
        and device
        and not request.chain
        and (given := given_layout(renumbered(payload, kept), device))
    ):
        found = [contenders.in_place(payload, device, given, *options)]
    elif device and request.connectivity == "device":
        found = contenders.on_map(payload, device, *options)
    else:
        found = [contenders.on_line(payload, *options)]
    found = [replace(renumbered(each, kept), input=request.input) for each in found]
    arrange = KINDS[request.kind].arrange
    return [resolve(arrange)(each, request) for each in found] if arrange else found


def prepare(payload: Payload, request: Request) -> Payload:
    """Of the payload's layouts, the one with the fewest errors before any check is added."""
    return by_faults(layouts(payload, request), request)[0]


def by_faults(payloads: list[Payload], request: Request) -> list[Payload]:
    """The layouts that fit the device, in the order of their errors without checks."""
    if len(payloads) == 1 or request.noise is None:
        return payloads
    faults, refusal = {}, InputError()
    for payload in payloads:
        try:
            faults[payload] = harmful_faults(payload, request, request.noise)
        except InputError as error:  # a device may have room for a tree and none for a line
            refusal = error
    if not faults:
        raise refusal
    return sorted(faults, key=faults.__getitem__)


def _kept_wires(payload: Payload, request: Request) -> Bits:
    """All, unless idle ones would take a device's room or most of a line."""
    used, device = used_wires(payload), request.device
    sparse = 2 * used.sum() < len(used)
    if device:
        spare = bool(payload.measured) or sparse or len(used) == device.num_qubits
        spare &= len(used) <= device.num_qubits
    else:
        spare = bool(payload.measured) and sparse and request.connectivity == "line"
    if not (spare and used.any()):
        return np.ones_like(used)
    if idle := [target for target in request.targets or () if not used[target]]:
        raise InputError(
            f"The target {idle[0]} is idle and unmeasured, so there is nothing to check. "
            f"Choose among {np.flatnonzero(used).tolist()}."
        )
    return used


def choose(payload: Payload, request: Request) -> Checks:
    if request.checks == 0:
        return Checks.none(payload.num_qubits)
    checks: Checks = resolve(KINDS[request.kind].chooser(request.select))(payload, request)
    if checks.count == 0 and request.select == "random" and KINDS[request.kind].counts != "nothing":
        notify(f"No valid {request.kind} check exists for this payload, so it is left unchecked.")
    return checks
