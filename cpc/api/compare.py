"""Which checks suit a circuit: the comparison behind `cpc protect`."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cpc.api.checked import Checked
from cpc.api.comparison import Comparison, Trial
from cpc.api.exact import exact
from cpc.api.kinds import KINDS
from cpc.api.protect import protect
from cpc.base.errors import InputError, Notice, notify, one_of, real_number, whole_number
from cpc.base.limits import MAX_CHECKS
from cpc.circuit.idle import used_wires
from cpc.circuit.payload import Payload
from cpc.noise.model import DeviceNoise, Noise

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SCOUTING = 0.1  # the share of the effort that each trial gets; the best is then searched in full
_ORDINARY = 500  # two-qubit gates; the effort on a larger payload is less in proportion
_TOLERANCE = 0.01


def compare(
    payload: "QuantumCircuit",
    *,
    backend: Any = None,
    noise: Noise | None = None,
    input: str = "any",
    optimize: bool = False,
    error: str | None = None,
    kinds: Sequence[str] | None = None,
    max_ancillas: int | None = None,
    min_acceptance: float = 0.05,
    effort: float = 1.0,
    seed: int = 1,
    connectivity: str | None = None,
) -> Comparison:
    """Try each kind with more and more checks, and say which to use.

    The work depends on the arguments alone, never on the clock, so a seed fixes the answer.
    """
    from cpc.formats.from_qiskit import to_payload

    payload = payload if isinstance(payload, Payload) else to_payload(payload)
    asked = kinds is not None
    kinds = [one_of("kind", kind, KINDS) for kind in dict.fromkeys(kinds or KINDS)]
    max_ancillas = whole_number(
        "The most ancillas", 16 if max_ancillas is None else max_ancillas, 1, MAX_CHECKS
    )
    min_acceptance = real_number("The least acceptance", min_acceptance, 1)
    if noise is None:
        if backend is None:
            raise InputError("Checks are chosen for the noise. Give `backend`, `noise` or both.")
        noise = Noise.from_backend(backend)
        backend = None
    if backend is None and isinstance(noise, DeviceNoise):
        backend = noise.device
    options: dict[str, Any] = {
        "input": input,
        "optimize": optimize,
        "error": error or "bits",
        "seed": seed,
        "connectivity": connectivity or (None if backend is None else "device"),
    }
    make: Callable[..., Checked] = partial(protect, backend=backend, noise=noise, **options)
    unchecked = _unchecked(partial(make, payload, 0), noise)
    if unchecked.checked.payload.measured and not payload.measured:
        notify("The circuit measures nothing, so its qubits are measured, into `meas`.")
    size = 1 + len(unchecked.checked.circuit.pairs)
    effort = real_number("effort", effort) * min(1, _ORDINARY / size)
    read = sorted(payload.measured) or np.flatnonzero(used_wires(payload)).tolist()

    def attempt(kind: str, count: int, share: float = _SCOUTING) -> Trial:
        own: dict[str, Any] = {"select": "search"} if KINDS[kind].search else {}
        if KINDS[kind].counts == "per_target":
            own["targets"] = read[:max_ancillas] or None
        with warnings.catch_warnings(action="ignore", category=Notice):  # the table says it all
            checked = make(payload, count, kind=kind, effort=effort * share, **own)
        return _scored(checked, noise, count)

    trials, missing = [unchecked], dict[str, str]()
    for kind in kinds:
        found, reason = [], "none was found that helps and fits the limit on ancillas."
        try:
            for trial in _climb(partial(attempt, kind), unchecked, max_ancillas, min_acceptance):
                found.append(trial)
        except InputError as refusal:
            reason = str(refusal)
        trials += _by_size(
            [trial for trial in found if trial.checked.checks and trial.ancillas <= max_ancillas]
        )
        if trials[-1] is unchecked or trials[-1].checked.kind != kind:
            missing |= {kind: reason} if asked or KINDS[kind].counts != "nothing" else {}
    first = Comparison(trials, min_acceptance, missing).best(min_acceptance)
    if first and KINDS[first.checked.kind].search:
        again = attempt(first.checked.kind, first.asked, 1)
        fits = again.rates.postselection >= min_acceptance and 0 < again.ancillas <= max_ancillas
        if fits and again.rates.logical_error < first.rates.logical_error:
            trials = [again if trial is first else trial for trial in trials]
    return Comparison(trials, min_acceptance, missing)


def _scored(checked: Checked, noise: Noise, asked: int) -> Trial:
    rates = exact(checked, noise, tolerance=_TOLERANCE)
    return Trial(replace(checked, predicted=rates), rates, asked)


def _unchecked(make: Callable[..., Checked], noise: Noise) -> Trial:
    """The better of the payload on a line and, if it was made for the device, in its own shape."""
    found = []
    for kind in ("two_sided", "spacetime")[: 1 + isinstance(noise, DeviceNoise)]:
        with warnings.catch_warnings(record=True, action="always") as said:
            checked = make(kind=kind)
        found.append((_scored(checked, noise, 0), said))
    best, said = min(found, key=lambda pair: pair[0].rates.logical_error)
    for warning in said:
        warnings.warn(warning.message, stacklevel=2)
    return best


def _climb(
    attempt: Callable[[int], Trial], unchecked: Trial, max_ancillas: int, min_acceptance: float
) -> Iterator[Trial]:
    """Trials with 1, 2, 4, 6, ... checks, until a limit is met or two in a row bring nothing."""
    before, count, most, least, idle = 0, 1, max_ancillas, unchecked.rates.logical_error, 0
    while idle < 2 and before < count <= most:
        yield (trial := attempt(count))
        if trial.rates.postselection < min_acceptance:
            if count - before > 1:
                yield attempt((before + count) // 2)
            return
        if trial.ancillas > count:  # flags, or a check for each target
            most = count * max_ancillas // trial.ancillas
        idle = 0 if trial.rates.logical_error < least * (1 - _TOLERANCE) else idle + 1
        least = min(least, trial.rates.logical_error)
        before, count = count, min(count + (min(count, 2) if count < 8 else count // 2), most)


def _by_size(trials: list[Trial]) -> list[Trial]:
    """The best for each number of ancillas. A search may use fewer than it is offered."""
    worst_first = sorted(trials, key=lambda trial: (trial.ancillas, -trial.rates.logical_error))
    return list({trial.ancillas: trial for trial in worst_first}.values())
