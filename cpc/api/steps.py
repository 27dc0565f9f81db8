"""The steps from a payload to a checked circuit, shared by `protect` and the workflow."""

from cpc.api.kinds import KINDS
from cpc.base.errors import notify
from cpc.base.registry import resolve
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.checked import Checked
from cpc.compile.device import on_device
from cpc.compile.routing import to_line


def default_error(payload: Payload, kind: str) -> str:
    return "state" if KINDS[kind].keeps_state and not payload.measured else "bits"


def prepare(payload: Payload, request: Request) -> Payload:
    """The payload on the requested connectivity, and measured if its errors are in bits."""
    if request.connectivity == "line":
        payload = to_line(payload)
    return payload if payload.measured or request.error == "state" else payload.measuring_all()


def choose(payload: Payload, request: Request) -> Checks:
    if request.checks == 0:
        return Checks.none(payload.num_qubits)
    kind = KINDS[request.kind]
    entry = kind.search if request.select == "search" and kind.search else kind.random
    checks: Checks = resolve(entry)(payload, request)
    if checks.count == 0 and request.select == "random":
        notify(f"No valid {request.kind} check exists for this payload, so it is left unchecked.")
    return checks


def build(payload: Payload, checks: Checks, request: Request) -> Checked:
    checked: Checked = resolve(KINDS[request.kind].build)(payload, checks, request)
    checked.criterion(request.error)
    if request.device is None:
        return checked
    return on_device(checked, request.device, checks.placement or request.chain)


def protect_payload(payload: Payload, request: Request) -> Checked:
    prepared = prepare(payload, request)
    return build(prepared, choose(prepared, request), request)
