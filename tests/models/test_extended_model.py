import math

import numpy as np
import pytest
from oracles import CONNECTIVITIES, NESTED_KINDS, clifford_checked, random_circuit
from paper_model import paper_model
from qiskit import QuantumCircuit

import cpc
from cpc.compile.device import for_noise
from cpc.compile.placement import best_chain
from cpc.models.bounds import payload_bounds
from cpc.models.extended import predict
from cpc.noise.channels import pauli_channel
from cpc.payloads.clifford import random_clifford

BIASED = {"XI": 0.01, "IZ": 0.02, "ZZ": 0.004, "YX": 0.008, "IY": 0.003, "ZI": 0.006}


@pytest.mark.parametrize("connectivity", CONNECTIVITIES)
@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_the_model_is_the_papers_with_8_and_32_states(kind, connectivity):
    # The paper does not say how a one-sided check sees its own errors on the data. Under
    # depolarizing noise on two qubits that makes no difference.
    two_qubit = 0.02 if kind == "one_sided" else BIASED
    checked = clifford_checked(3, 3, kind=kind, connectivity=connectivity)
    noise, channel = cpc.Noise.uniform(two_qubit, readout=0.03), pauli_channel("", two_qubit, 2)
    expected = paper_model(checked, payload_bounds(checked, noise)[1], channel, 0.03)
    rates = predict(checked, noise)
    assert (rates.postselection, rates.logical_error) == pytest.approx(expected, rel=1e-10)


NOISES = {
    "uniform": lambda: cpc.Noise.uniform(0.003, {"Z": 0.001, "X": 0.0005}, 0.02),
    "cx": lambda: cpc.Noise.from_backend("fake_washington", scale={"gate": 0.3, "idle": 0.2}),
    "ecr": lambda: cpc.Noise.from_backend("fake_sherbrooke", scale={"gate": 0.5, "idle": 0.5}),
    "cz": lambda: cpc.Noise.from_backend("fake_fez"),
}


@pytest.mark.parametrize(
    ("noise", "kind", "connectivity", "error"),
    [
        ("uniform", "one_sided", "line", "bits"),
        ("uniform", "flagged", "all_to_all", "state"),
        ("uniform", "two_sided", "all_to_all", "bits"),
        ("cx", "one_sided", "all_to_all", "bits"),
        ("cx", "flagged", "all_to_all", "state"),
        ("ecr", "two_sided", "line", "state"),
        ("ecr", "two_sided", "line", "bits"),
        ("cz", "one_sided", "line", "bits"),
    ],
)
def test_the_model_follows_the_exact_rates_of_random_checks(noise, kind, connectivity, error):
    noise, payload = NOISES[noise](), random_clifford(7, np.random.default_rng(1))
    options = {"kind": kind, "connectivity": connectivity, "error": error}
    if noise != NOISES["uniform"]() and connectivity == "line":
        options |= {"backend": noise.device, "chain": best_chain(noise.device, 11)}
    found = []
    for seed in range(8):
        checked, bound_noise = for_noise(cpc.protect(payload, 4, seed=seed, **options), noise)
        pair = cpc.exact(checked, bound_noise), predict(checked, noise, exact_payload=True)
        found.append([(r.postselection, r.postselection * r.logical_error) for r in pair])
    exact, model = np.mean(found, axis=0)
    assert model[0] == pytest.approx(exact[0], rel=0.01)
    assert model[1] == pytest.approx(exact[1], rel=0.1)


@pytest.mark.parametrize("error", ["state", "bits", "outcome"])
def test_without_checks_the_model_is_the_payloads_error(error):
    payload = QuantumCircuit(4)
    payload.h(0)
    payload.cx([0, 1, 2], [1, 2, 3])
    checked, noise = cpc.protect(payload, 0, kind="two_sided", error=error), NOISES["cx"]()
    bound, exact = (predict(checked, noise, exact_payload=flag) for flag in (False, True))
    assert bound.postselection == 1
    assert bound.logical_error == pytest.approx(payload_bounds(checked, noise)[1], rel=1e-3)
    assert exact.logical_error == pytest.approx(cpc.exact(checked, noise).logical_error, rel=0.02)


@pytest.mark.parametrize("kind", NESTED_KINDS)
@pytest.mark.parametrize("payload", [QuantumCircuit(1), QuantumCircuit(3), random_circuit(4, 9, 1)])
def test_without_noise_every_shot_passes_and_is_right(kind, payload):
    checked = cpc.protect(payload, 3, kind=kind, connectivity="line", seed=1)
    for exact_payload in (False, True):
        rates = predict(checked, cpc.Noise.uniform(), exact_payload=exact_payload)
        assert (rates.postselection, rates.logical_error) == (1, 0)


def test_readout_errors_after_two_sided_checks_are_not_caught():
    checked = clifford_checked(5, 6, kind="two_sided", error="bits")
    rates = predict(checked, cpc.Noise.uniform(readout=0.1))
    assert (rates.postselection, rates.logical_error) == pytest.approx((0.9**6, 1 - 0.9**5))


def test_a_check_that_always_fires_leaves_no_logical_error_rate():
    rates = predict(clifford_checked(3, 2, kind="two_sided"), cpc.Noise.uniform(readout=1))
    assert rates.postselection == 0
    assert math.isnan(rates.logical_error)


def test_wide_symptoms_reach_the_same_floor():
    noise = cpc.Noise.uniform(2e-4, readout=0.001)
    checked = cpc.protect(random_circuit(70, 500, 1), 70, kind="flagged", seed=1)
    model, sampled = predict(checked, noise), cpc.sample(checked, noise, 10**6, seed=1)
    assert model.postselection == pytest.approx(sampled.postselection, rel=0.02)
    assert model.logical_error == pytest.approx(sampled.logical_error, rel=0.2)


def test_a_payload_with_rotations_is_refused():
    payload = random_circuit(3, 10, 1)
    payload.t(0)
    with pytest.raises(cpc.InputError, match=r"Clifford payloads.*`exact`"):
        predict(cpc.protect(payload, 1, seed=1), cpc.Noise.uniform(0.01))


def test_a_payload_with_boxes_is_refused():
    payload = QuantumCircuit(3)
    with payload.box():
        payload.cx(0, 1)
    payload.cx(1, 2)
    with pytest.raises(cpc.InputError, match="has boxes"):
        predict(cpc.protect(payload, 1, seed=1), cpc.Noise.uniform(0.01))


@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_idle_qubits_that_a_line_leaves_out_change_nothing(kind):
    narrow, noise = random_circuit(4, 40, 1, line=True, measure=True), NOISES["uniform"]()
    wide = QuantumCircuit(40, 4).compose(narrow, [20, 21, 22, 23])
    options = {"kind": kind, "connectivity": "line", "seed": 1}
    first, second = (predict(cpc.protect(p, 3, **options), noise) for p in (narrow, wide))
    assert first.logical_error == pytest.approx(second.logical_error)
