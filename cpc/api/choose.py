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
from cpc.compile.given import given_layout
from cpc.compile.routing import to_line


def default_error(payload: Payload, kind: str) -> str:
    return "bits" if payload.measured else KINDS[kind].default_error


def prepare(payload: Payload, request: Request) -> Payload:
    """The payload on the requested connectivity, and measured if its errors are in bits."""
    for target in request.targets or ():
        whole_number("A target", target, 0, payload.num_qubits - 1)
    kept = _kept_wires(payload, request)
    if not kept.all():
        notify(f"The circuit's {np.sum(~kept):,} idle, unmeasured qubits are left out.")
    payload, device = gathered(restricted(payload, kept)), request.device
    # Unless the checks need a line, a payload that was made for the device keeps its shape.
    shaped = not KINDS[request.kind].needs_line and not request.chain
    stays = shaped and device and given_layout(renumbered(payload, kept), device)
    if request.connectivity == "line" and not stays:
        payload = to_line(payload)
    if not payload.measured and request.error != "state":
        payload = payload.measuring_all()
    return replace(renumbered(payload, kept), input=request.input)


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
