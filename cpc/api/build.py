"""From checks to a checked circuit: the second step of `protect`, and a stage of the workflow."""

from cpc.api.kinds import KINDS
from cpc.base.registry import resolve
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.checked import Checked
from cpc.compile.device import on_device


def build(payload: Payload, checks: Checks, request: Request) -> Checked:
    checked: Checked = resolve(KINDS[request.kind].build)(payload, checks, request)
    checked.criterion(request.error)
    if request.device is None:
        return checked
    return on_device(checked, request.device, checks.placement or request.chain)
