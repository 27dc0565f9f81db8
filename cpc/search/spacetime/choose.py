"""The two ways to choose spacetime checks."""

from dataclasses import replace

from cpc.base.errors import notify
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.build import build_direct
from cpc.compile.checked import Checked
from cpc.compile.device import on_device
from cpc.noise.model import Noise
from cpc.search.progress import progress
from cpc.search.spacetime.anneal import Search
from cpc.search.spacetime.landscape import landscape, to_checks
from cpc.search.spacetime.seats import Seats, find_seats
from cpc.simulate.exact import exact

_NOMINAL = Noise.uniform(two_qubit=1e-3, one_qubit=1e-4, readout=3e-3)
_STEPS_PER_CHECK = 20, 400  # at least and at most; between them, one for every two noisy gates
_MOST_WORK = 1.5e7  # steps times noisy gates, which bounds the time for large payloads


def draw_spacetime(payload: Payload, request: Request) -> Checks:
    """For each seat in turn, the most telling of some light valid checks drawn at random."""
    seats = find_seats(payload, request)
    if not seats.wires:
        return _unchecked(payload, seats)
    land = landscape(payload, request, seats, _NOMINAL)
    search = Search(land, min(request.checks, len(seats.wires)), request.seed)
    checks = to_checks(payload, land.slots, seats, search.fill())
    if 0 < checks.count < len(search.terms):
        notify(f"This payload allows only {checks.count} of {len(search.terms)} spacetime checks.")
    return checks


def search_spacetime(payload: Payload, request: Request) -> Checks:
    seats, noise = find_seats(payload, request), request.noise or _NOMINAL
    if not seats.wires:
        return _unchecked(payload, seats)
    land = landscape(payload, request, seats, noise)
    search = Search(land, min(request.checks, len(seats.wires)), request.seed)
    if not any(map(len, search.fill())):
        notify("No valid spacetime check exists for this payload, so it is left unchecked.")
        return _unchecked(payload, seats)
    steps = round(request.effort * _steps(len(land.sites.time), len(search.terms)))
    with progress("Searching spacetime checks", steps) as advance:
        found = to_checks(payload, land.slots, seats, search.anneal(steps, advance))
    bare = _unchecked(payload, seats)
    if found.count == 0 or not _beats(found, bare, payload, request, noise):
        notify("No spacetime check lowers the logical error, so the payload is left unchecked.")
        return bare
    if found.count < len(search.terms):
        notify(
            f"Fewer spacetime checks do better: {found.count} of {len(search.terms)} are kept. "
            "The others would add more errors than they catch, or cost too many shots."
        )
    return found


def _steps(sites: int, checks: int) -> float:
    least, most = _STEPS_PER_CHECK
    return min(checks * min(max(sites / 2, least), most), _MOST_WORK / (sites + 20 * checks))


def _beats(found: Checks, bare: Checks, payload: Payload, request: Request, noise: Noise) -> bool:
    """Whether the error is lower in the real circuits, where checks also delay the payload."""

    def built(checks: Checks) -> Checked:
        checked, qubits = build_direct(payload, checks, request), checks.placement or request.chain
        return on_device(checked, request.device, qubits) if request.device else checked

    circuits = built(found), built(bare)
    for tolerance in (0.1, 1e-3):
        ours, theirs = (exact(checked, noise, tolerance=tolerance) for checked in circuits)
        if ours.logical_error_interval[1] < theirs.logical_error_interval[0]:
            return True
    return False


def _unchecked(payload: Payload, seats: Seats) -> Checks:
    return replace(Checks.none(payload.num_qubits), placement=seats.placement)
