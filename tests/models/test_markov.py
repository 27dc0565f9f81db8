import numpy as np
import pytest
from oracles import clifford_checked

import cpc
from cpc.circuit.payload import Payload
from cpc.models.markov import asymptote, gates_per_check, three_state

ASYMPTOTES = [  # 20 qubits, two-qubit error 0.001
    ("two_sided", "all_to_all", 0.02853),
    ("two_sided", "line", 0.08877),
    ("one_sided", "all_to_all", 0.01413),
    ("one_sided", "line", 0.04318),
]


@pytest.mark.parametrize(("kind", "connectivity", "expected"), ASYMPTOTES)
def test_many_checks_approach_the_asymptote(kind, connectivity, expected):
    gates = gates_per_check(kind, connectivity, 20)
    assert asymptote(gates, 1e-3) == pytest.approx(expected, abs=5e-6)
    assert three_state(gates, 1e-3, 0.7, 100).logical_error == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize(("kind", "connectivity", "_"), ASYMPTOTES)
def test_the_model_follows_the_simulation(kind, connectivity, _):
    noise, options = cpc.Noise.uniform(1e-3), {"kind": kind, "connectivity": connectivity}
    unchecked = cpc.sample(clifford_checked(20, 0, **options), noise, 10**6, seed=1)
    payload = clifford_checked(20, 0).payload.circuit
    runs = [
        cpc.sample(cpc.protect(Payload(payload), 6, seed=seed, **options), noise, seed=seed)
        for seed in range(20)
    ]
    model = three_state(gates_per_check(kind, connectivity, 20), 1e-3, unchecked.logical_error, 6)
    for name in ("postselection", "logical_error"):
        values = [getattr(run, name) for run in runs]
        # The model is itself an approximation, which the paper finds good to a few percent.
        tolerance = 4 * np.std(values) / np.sqrt(20) + 0.03 * np.mean(values)
        assert abs(np.mean(values) - getattr(model, name)) < tolerance


def test_the_edges_of_the_model():
    assert asymptote(30, 0) == 0
    assert asymptote(30, 0.05) == 1  # a check then fails more often than it succeeds
    assert three_state(30, 0, 0.5, 1).logical_error == pytest.approx(1 / 3)
    assert three_state(30, 0.01, 0.4, 0).logical_error == 0.4
