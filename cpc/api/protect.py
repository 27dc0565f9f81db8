"""`cpc.protect`: its arguments, checked."""

import secrets
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from cpc.api.kinds import CONNECTIVITIES, KINDS, PAULIS, SELECTIONS
from cpc.api.steps import default_error, protect_payload
from cpc.base.errors import InputError, one_of, real_number, whole_number
from cpc.base.limits import MAX_CHECKS
from cpc.checks.request import Request
from cpc.circuit.payload import Payload
from cpc.compile.checked import ERRORS, Checked
from cpc.compile.decoding import RULES
from cpc.compile.placement import valid_chain
from cpc.noise.backends import to_device
from cpc.noise.model import DeviceNoise, Noise

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def protect(
    payload: "QuantumCircuit",
    checks: int,
    *,
    kind: str = "one_sided",
    connectivity: str | None = None,
    backend: Any = None,
    chain: Sequence[int] | None = None,
    select: str = "random",
    noise: Noise | None = None,
    effort: float = 1.0,
    seed: int | None = None,
    error: str | None = None,
    cover: bool = False,
    paulis: str = "any",
    targets: Sequence[int] | None = None,
    decoding: str = "unanimous",
) -> Checked:
    """Add coherent Pauli checks to a unitary circuit whose measurements, if any, come last.

    Args:
        checks: How many checks to add; for `readout`, how many to each target.
        kind: `one_sided`, `two_sided`, `flagged`, `readout` or `spacetime`.
        connectivity: `all_to_all` (the default) or `line` (the default with a backend).
        backend: A BackendV2, a fake backend's name or a calibration table. The result runs on it
            as it is.
        chain: The backend's qubits to use, in path order. By default the best are found.
        select: `random`, or `search` for the checks with the least logical error under `noise`.
        noise: What the search assumes. By default the backend's.
        effort: Scales the time that the search takes.
        seed: Makes the choice repeatable.
        error: What counts as a logical error: `state`, `bits` or `outcome`. A payload without
            measurements has every qubit measured, into `meas`, unless this is `state`, which is
            its default under two-sided and flagged checks.
        cover: Make random checks act on every qubit between them.
        paulis: `z` keeps the right side of each check to products of Z.
        targets: The payload qubits that get `readout` or `spacetime` checks.
        decoding: `unanimous` or `majority`, for `readout` checks.
    """
    from cpc.circuit.from_qiskit import to_payload

    if backend is not None and connectivity == "all_to_all":
        raise InputError(
            "No backend runs all-to-all checks as they are. Leave out `connectivity`, or leave out "
            "`backend` and simulate with Noise.from_backend."
        )
    read = payload if isinstance(payload, Payload) else to_payload(payload)
    request = make_request(
        read,
        checks=checks,
        kind=kind,
        connectivity=connectivity,
        backend=backend,
        chain=chain,
        select=select,
        noise=noise,
        effort=effort,
        seed=seed,
        error=error,
        cover=cover,
        paulis=paulis,
        targets=targets,
        decoding=decoding,
    )
    return protect_payload(read, request)


def make_request(
    payload: Payload,
    *,
    checks: int,
    kind: str,
    connectivity: str | None = None,
    backend: Any = None,
    chain: Sequence[int] | None = None,
    select: str = "random",
    noise: Noise | None = None,
    effort: float = 1.0,
    seed: int | None = None,
    error: str | None = None,
    cover: bool = False,
    paulis: str = "any",
    targets: Sequence[int] | None = None,
    decoding: str = "unanimous",
) -> Request:
    """The arguments of `protect`, validated and with their defaults filled in."""
    kind, select = one_of("kind", kind, KINDS), one_of("select", select, SELECTIONS)
    device = None if backend is None else to_device(backend)
    if noise is not None and not isinstance(noise, Noise):
        raise InputError(f"noise must be a cpc.Noise, not {noise!r}. Use cpc.Noise.uniform(...).")
    if noise is None and device is not None:
        noise = DeviceNoise(device)
    if select == "search" and KINDS[kind].search is None:
        raise InputError(f"There is nothing to search among {kind} checks. Leave out `select`.")
    if select == "search" and noise is None:
        raise InputError("select='search' scores checks under noise. Give `noise` or `backend`.")
    if chain is not None and device is None:
        raise InputError("`chain` names qubits of a backend. Give `backend` too.")
    if connectivity is None:
        connectivity = "all_to_all" if device is None else "line"
    if error == "state" and not KINDS[kind].keeps_state and kind != "spacetime":
        raise InputError(f"{kind} checks measure the data. Use error='bits', or two-sided checks.")
    request = Request(
        checks=whole_number("checks", checks, 0, MAX_CHECKS),
        kind=kind,
        connectivity=one_of("connectivity", connectivity, CONNECTIVITIES),
        select=select,
        error=default_error(payload, kind) if error is None else one_of("error", error, ERRORS),
        seed=secrets.randbits(63) if seed is None else whole_number("seed", seed),
        cover=bool(cover),
        paulis=one_of("paulis", paulis, PAULIS),
        targets=None if targets is None else _targets(targets, payload.num_qubits),
        decoding=one_of("decoding", decoding, RULES),
        effort=real_number("effort", effort),
        noise=noise,
        device=device,
        chain=None
        if chain is None or device is None
        else valid_chain(_listed("chain", chain), device),
    )
    for name in ("cover", "paulis", "targets", "decoding"):
        if name not in KINDS[kind].options and getattr(request, name) != getattr(Request, name):
            takers = " or ".join(key for key, value in KINDS.items() if name in value.options)
            raise InputError(f"`{name}` does not apply to {kind} checks. Use kind {takers}.")
    return request


def _listed(name: str, qubits: Iterable[int]) -> list[int]:
    if isinstance(qubits, str) or not isinstance(qubits, Iterable) or not (found := list(qubits)):
        raise InputError(f"{name} must be a list of qubits such as [0, 1, 2], not {qubits!r}.")
    return found


def _targets(targets: Iterable[int], num_qubits: int) -> tuple[int, ...]:
    qubits = [whole_number("A target", q, 0, num_qubits - 1) for q in _listed("targets", targets)]
    if len(set(qubits)) < len(qubits):
        raise InputError(f"The targets {qubits} name a qubit twice. List each once.")
    return tuple(qubits)
