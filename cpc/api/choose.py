"""From a payload to its checks: the first step of `protect`, and a stage of the workflow."""

from cpc.api.kinds import KINDS
from cpc.base.errors import notify, whole_number
from cpc.base.registry import resolve
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.routing import to_line


def default_error(payload: Payload, kind: str) -> str:
    return "state" if KINDS[kind].keeps_state and not payload.measured else "bits"


def prepare(payload: Payload, request: Request) -> Payload:
    """The payload on the requested connectivity, and measured if its errors are in bits."""
    for target in request.targets or ():
        whole_number("A target", target, 0, payload.num_qubits - 1)
    if request.connectivity == "line":
        payload = to_line(payload)
    return payload if payload.measured or request.error == "state" else payload.measuring_all()


def choose(payload: Payload, request: Request) -> Checks:
    if request.checks == 0:
        return Checks.none(payload.num_qubits)
    checks: Checks = resolve(KINDS[request.kind].chooser(request.select))(payload, request)
    if checks.count == 0 and request.select == "random":
        notify(f"No valid {request.kind} check exists for this payload, so it is left unchecked.")
    return checks
