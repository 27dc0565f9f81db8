"""Which checks suit a circuit: the comparison behind `cpc protect`."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cpc.api.kinds import KINDS
from cpc.api.protect import protect
from cpc.base.errors import InputError, Notice, notify, one_of, real_number, whole_number
from cpc.base.limits import MAX_CHECKS
from cpc.circuit.idle import used_wires
from cpc.circuit.payload import Payload
from cpc.compile.checked import Checked
from cpc.noise.model import DeviceNoise, Noise
from cpc.simulate.exact import exact
from cpc.simulate.rates import Rates

MARGIN = 0.05
"""Logical errors this close, relative to each other, count as equal. A calibration is no surer."""
_SCOUTING = 0.1  # the share of the effort that each trial gets; the best is then searched in full
_ORDINARY = 500  # two-qubit gates; the effort on a larger payload is less in proportion
_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Trial:
    checked: Checked
    rates: Rates
    asked: int  # the `checks` that gave it

    @property
    def ancillas(self) -> int:
        return len(self.checked.decoding.detectors)

    @property
    def shots_per_good_shot(self) -> float:
        """Shots to run for each one that is kept and has no error."""
        good = self.rates.postselection * (1 - self.rates.logical_error)
        return 1 / good if good > 0 else float("inf")


@dataclass(frozen=True)
class Comparison:
    trials: list[Trial]  # the unchecked circuit, then by kind and number of checks
    min_acceptance: float
    missing: dict[str, str]  # why a kind has no trial

    @property
    def unchecked(self) -> Trial:
        return self.trials[0]

    @property
    def recommended(self) -> Trial | None:
        return self.best(self.min_acceptance)

    def best(self, min_acceptance: float) -> Trial | None:
        """Of the trials with the least error, the one that keeps most shots, if it has checks."""
        allowed = [t for t in self.trials if 0 < t.rates.postselection >= min_acceptance]
        bar = min(t.rates.logical_error for t in [self.unchecked, *allowed]) / (1 - MARGIN)
        if self.unchecked.rates.logical_error <= bar:
            return None
        equals = [trial for trial in allowed if trial.rates.logical_error <= bar]
        return max(equals, key=lambda trial: (trial.rates.postselection, -trial.ancillas))


def compare(
    payload: Payload,
    noise: Noise,
    *,
    kinds: Sequence[str],
    max_ancillas: int,
    min_acceptance: float,
    effort: float,
    **options: Any,
) -> Comparison:
    """Try each kind with more and more checks. `options` are further arguments of `protect`.

    The work depends on the arguments alone, never on the clock, so a seed fixes the answer.
    """
    kinds = [one_of("kind", kind, KINDS) for kind in dict.fromkeys(kinds)]
    max_ancillas = whole_number("The most ancillas", max_ancillas, 1, MAX_CHECKS)
    min_acceptance = real_number("The least acceptance", min_acceptance, 1)
    backend = noise.device if isinstance(noise, DeviceNoise) else None
    make: Callable[..., Checked] = partial(protect, backend=backend, noise=noise, **options)
    unchecked = _unchecked(partial(make, payload, 0), noise)
    if unchecked.checked.payload.measured and not payload.measured:
        notify("The circuit measures nothing, so its qubits are measured, into `meas`.")
    size = 1 + len(unchecked.checked.circuit.pairs)
    effort = real_number("effort", effort) * min(1, _ORDINARY / size)
    read = sorted(payload.measured) or np.flatnonzero(used_wires(payload)).tolist()

    def attempt(kind: str, count: int, share: float = _SCOUTING) -> Trial:
        own: dict[str, Any] = {"select": "search"} if KINDS[kind].search else {}
        if kind == "readout":
            own["targets"] = read[:max_ancillas] or None
        with warnings.catch_warnings(action="ignore", category=Notice):  # the table says it all
            checked = make(payload, count, kind=kind, effort=effort * share, **own)
        return Trial(checked, exact(checked, noise, tolerance=_TOLERANCE), count)

    trials, missing = [unchecked], {}
    for kind in kinds:
        found, reason = [], "none was found that helps and fits the limit on ancillas."
        try:
            for trial in _climb(partial(attempt, kind), unchecked, max_ancillas, min_acceptance):
                found.append(trial)
        except InputError as refusal:
            reason = str(refusal)
        trials += _by_size([trial for trial in found if 0 < trial.ancillas <= max_ancillas])
        if trials[-1] is unchecked or trials[-1].checked.kind != kind:
            missing[kind] = reason
    first = Comparison(trials, min_acceptance, missing).recommended
    if first and KINDS[first.checked.kind].search:
        again = attempt(first.checked.kind, first.asked, 1)
        fits = again.rates.postselection >= min_acceptance and 0 < again.ancillas <= max_ancillas
        if fits and again.rates.logical_error < first.rates.logical_error:
            trials[trials.index(first)] = again
    return Comparison(trials, min_acceptance, missing)


def _unchecked(make: Callable[..., Checked], noise: Noise) -> Trial:
    """The better of the payload on a line and, if it was made for the device, in its own shape."""
    found = []
    for kind in ("two_sided", "spacetime")[: 1 + isinstance(noise, DeviceNoise)]:
        with warnings.catch_warnings(record=True, action="always") as said:
            checked = make(kind=kind)
        found.append((Trial(checked, exact(checked, noise, tolerance=_TOLERANCE), 0), said))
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
