"""The two ways to choose spacetime checks."""

import numpy as np

from cpc.base.errors import notify
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.build import build_direct
from cpc.noise.model import Noise
from cpc.search.progress import progress
from cpc.search.score import real_faults
from cpc.search.spacetime.anneal import Search
from cpc.search.spacetime.landscape import landscape, to_checks
from cpc.search.spacetime.seats import Seats, seatings
from cpc.simulate.exact import exact_rates

_NOMINAL = Noise.uniform(two_qubit=1e-3, one_qubit=1e-4, readout=3e-3)
_STEPS_PER_CHECK = 20, 400  # at least and at most; between them, it grows with the gates
_MOST_WORK = 1.5e7  # steps times gates, which bounds the time for large payloads
_MOST_SEATINGS = 8


def draw_spacetime(payload: Payload, request: Request) -> Checks:
    """For each seat in turn, the most telling of some light valid checks drawn at random."""
    seats = seatings(payload, request)[0]
    if not seats.wires:
        return Checks.none(payload.num_qubits)
    search = _begin(payload, request, seats, _NOMINAL)
    checks = to_checks(payload, search.land.slots, seats, search.terms)
    if 0 < checks.count < len(search.terms):
        notify(f"This payload allows only {checks.count} of {len(search.terms)} spacetime checks.")
    return checks


def search_spacetime(payload: Payload, request: Request) -> Checks:
    options, noise = seatings(payload, request), request.noise or _NOMINAL
    if not options[0].wires:
        return Checks.none(payload.num_qubits)
    checks = min(request.checks, len(options[0].wires))
    steps = request.effort * _steps(len(payload.circuit.pairs) + payload.num_qubits, checks)
    rivals = min(_MOST_SEATINGS, 1 + int(steps / (4 * checks)))
    searches = [_begin(payload, request, seats, noise) for seats in options[:rivals]]
    if not any(len(terms) for search in searches for terms in search.terms):
        notify("No valid spacetime check exists for this payload, so it is left unchecked.")
        return Checks.none(payload.num_qubits)
    search = _race(searches, steps)
    seats = options[searches.index(search)]
    found = to_checks(payload, search.land.slots, seats, search.terms)
    bare = Checks.none(payload.num_qubits)
    if found.count == 0 or not _beats(found, bare, payload, request, noise):
        notify("No spacetime check lowers the logical error, so the payload is left unchecked.")
        return bare
    if found.count < checks:
        notify(
            f"Fewer spacetime checks do better: {found.count} of {checks} are kept. "
            "The others would add more errors than they catch, or cost too many shots."
        )
    return found


def _begin(payload: Payload, request: Request, seats: Seats, noise: Noise) -> Search:
    land = landscape(payload, request, seats, noise)
    return Search(land, min(request.checks, len(seats.wires)), request.seed)


def _steps(gates: int, checks: int) -> float:
    least, most = _STEPS_PER_CHECK
    return min(checks * min(max(0.7 * gates, least), most), _MOST_WORK / (gates + 20 * checks))


def _race(searches: list[Search], steps: float) -> Search:
    """The rounds share the steps equally, and the better half goes on from each."""
    rounds = 1 + (len(searches) - 1).bit_length()
    with progress("Searching spacetime checks", steps) as advance:
        for _ in range(rounds):
            for search in searches:
                search.anneal(round(steps / rounds / len(searches)), advance)
            searches = sorted(searches, key=Search.full_cost)[: -(-len(searches) // 2)]
    return searches[0]


def _beats(found: Checks, bare: Checks, payload: Payload, request: Request, noise: Noise) -> bool:
    """Whether the error is lower in the real circuits, where checks also delay the payload."""

    tables = [real_faults(build_direct, payload, c, request, noise) for c in (found, bare)]
    for tolerance in (0.1, 1e-3):
        ours, theirs = (exact_rates(t, np.random.default_rng(0), tolerance) for t in tables)
        if ours.logical_error_interval[1] < theirs.logical_error_interval[0]:
            return True
    return False
