"""`engines: [markov]`: the paper's models."""

from functools import cache

from cpc.api.protect import protect
from cpc.base.errors import InputError
from cpc.circuit.payload import Payload
from cpc.models import markov
from cpc.noise.model import Noise
from cpc.simulate.exact import exact
from cpc.simulate.rates import Rates
from cpc.study.stages.evaluate import Case


def evaluate(case: Case) -> Rates:
    checked, noise = case.checked, case.settings.noise
    if case.settings.confidence is not None:
        raise InputError("The Markov models do not decode. Use `engines: [sample]`.")
    if noise.backend or noise.one_qubit or noise.readout or isinstance(noise.two_qubit, dict):
        raise InputError("The three-state model knows only two-qubit depolarizing noise.")
    gates = markov.gates_per_check(checked.kind, checked.connectivity, checked.payload.num_qubits)
    unchecked = _payload_error(checked.payload, checked.error, case.noise)
    return markov.three_state(gates, noise.two_qubit, unchecked, checked.checks)


@cache
def _payload_error(payload: Payload, error: str, noise: Noise) -> float:
    return exact(protect(payload, 0, kind="two_sided", error=error), noise).logical_error
