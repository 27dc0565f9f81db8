"""`engines: [markov]`: whichever of the paper's models applies."""

import math
from functools import lru_cache
from typing import cast

from cpc.api.exact import exact
from cpc.api.protect import protect
from cpc.base.errors import InputError, notify
from cpc.base.tables import Row
from cpc.circuit.payload import Payload
from cpc.models import extended, markov, readout
from cpc.models.bounds import payload_bounds
from cpc.noise.model import Noise
from cpc.simulate.rates import Interval, Rates
from cpc.study.schema import Settings
from cpc.workflow.stages.evaluate import Case


def evaluate(case: Case) -> Rates | tuple[Rates, Row]:
    """A point that no model covers gets NaN, so that the rest of a sweep still has its model."""
    try:
        return _modelled(case)
    except InputError as error:
        notify(f"{error} These points have NaN for the engine `markov`.")
        return Rates.certain(math.nan, math.nan)


def _modelled(case: Case) -> Rates | tuple[Rates, Row]:
    checked, settings = case.checked, case.settings
    _require_assumptions(settings)
    if checked.kind == "readout":
        return readout.predict(checked, case.noise)
    extended.require_modelled(checked)
    exact_payload = settings.payload_error == "exact"
    if _has_three_states(case):
        bounds, value = _unchecked(checked.payload, checked.error, case.noise)
        qubits, epsilon = checked.payload.num_qubits, cast(float, settings.noise.two_qubit)
        gates = markov.gates_per_check(checked.kind, checked.connectivity, qubits)
        start = value if exact_payload else bounds[1]
        rates = markov.three_state(gates, epsilon, start, checked.checks)
    else:
        rates = extended.predict(checked, case.noise, exact_payload=exact_payload)
        bounds = payload_bounds(checked, case.noise)
    return rates, {"payload_error_min": bounds[0], "payload_error_max": bounds[1]}


def _require_assumptions(settings: Settings) -> None:
    if settings.confidence is not None:
        raise InputError("The Markov models do not decode. Use `engines: [sample]`.")
    if settings.input != "any":
        raise InputError("The Markov models are for any input. Use the engine `exact`.")
    halves = "The Markov models assume that each check catches half of all errors"
    if settings.select != "random":
        raise InputError(f"{halves}, which searched checks beat. Use the engine `exact`.")
    if settings.paulis != "any" and settings.kind != "one_sided":
        raise InputError(f"{halves}, which `paulis: z` does not give. Use the engine `exact`.")


def _has_three_states(case: Case) -> bool:
    """Section 3.1 has no flags, only two-qubit depolarizing noise, and no harmless errors."""
    checked, noise = case.checked, case.settings.noise
    other = noise.backend or noise.one_qubit or noise.readout or isinstance(noise.two_qubit, dict)
    return not other and checked.kind != "flagged" and checked.error == extended.visible(checked)


@lru_cache(64)
def _unchecked(payload: Payload, error: str, noise: Noise) -> tuple[Interval, float]:
    bare = protect(payload, 0, kind="two_sided", error=error)
    return payload_bounds(bare, noise), exact(bare, noise).logical_error
