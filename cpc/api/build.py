"""From checks to a checked circuit: the second step of `protect`, and a stage of the workflow."""

from cpc.api.kinds import KINDS
from cpc.base.registry import resolve
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.compiled import Compiled
from cpc.compile.device import build_for


def build(payload: Payload, checks: Checks, request: Request) -> Compiled:
    checked = build_for(resolve(KINDS[request.kind].build), payload, checks, request)
    checked.criterion(request.error)
    return checked
