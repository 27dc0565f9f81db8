import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import clifford_checked, random_circuit
from qiskit import QuantumCircuit

import cpc
from cpc.models.bounds import payload_bounds, success_bounds
from cpc.models.markov import asymptote
from cpc.paper.critical import critical_gates, largest_qubits


def depolarizing_success(gates, epsilon):
    """The paper's closed forms of L and U."""
    return (1 - epsilon) ** gates, 15 / 16 * (1 - 16 * epsilon / 15) ** gates + 1 / 16


def test_the_depolarizing_bound_is_the_recursion_with_the_sign_mended():
    assert depolarizing_success(100, 0.01) == pytest.approx((0.99**100, 0.383301), abs=1e-6)
    recursion = success_bounds(np.full(100, 0.99), np.full(100, 0.01 / 15))
    assert recursion == pytest.approx(depolarizing_success(100, 0.01))


def test_no_order_of_the_channels_gives_a_lower_upper_bound():
    rng = np.random.default_rng(1)
    success = rng.uniform(0.5, 1, 6)
    alpha = (1 - success) * rng.uniform(1 / 15, 1, 6)

    def recursion(order):
        upper = 1
        for i in order:
            upper = (success[i] - alpha[i]) * upper + alpha[i]
        return upper

    assert success_bounds(success, alpha)[1] == pytest.approx(
        min(map(recursion, permutations(range(6))))
    )


@given(
    seed=st.integers(0, 1000),
    error=st.sampled_from(["state", "bits", "outcome"]),
    two_qubit=st.sampled_from([0.02, 0.9, {"XX": 0.03, "ZI": 0.01}, {"IY": 0.7}]),
    readout=st.sampled_from([0, 0.05, 0.8]),
)
def test_the_bounds_bracket_the_exact_error(seed, error, two_qubit, readout):
    payload = random_circuit(4, 25, seed)
    if error == "outcome":
        payload.compose(payload.inverse(), inplace=True)
    checked = cpc.protect(payload, 0, kind="two_sided", error=error)
    noise = cpc.Noise.uniform(two_qubit, {"Z": 0.01}, readout)
    low, high = payload_bounds(checked, noise)
    assert low - 1e-12 <= cpc.exact(checked, noise).logical_error <= high + 1e-12


@pytest.mark.parametrize("error", ["state", "bits"])
def test_gates_on_one_pair_are_one_channel_whose_bounds_meet(error):
    checked = cpc.protect(random_circuit(2, 40, 1), 0, kind="two_sided", error=error)
    noise = cpc.Noise.uniform({"XX": 0.03, "ZI": 0.01, "YZ": 0.02})
    exact = cpc.exact(checked, noise).logical_error
    assert payload_bounds(checked, noise) == pytest.approx((exact, exact))


def test_separate_gates_give_the_closed_form():
    payload = QuantumCircuit(3)
    for _ in range(50):
        payload.cx([0, 1], [1, 2])
    low, high = payload_bounds(cpc.protect(payload, 0, kind="two_sided"), cpc.Noise.uniform(0.01))
    assert (1 - high, 1 - low) == pytest.approx(depolarizing_success(100, 0.01))


def test_the_one_sided_form_drops_errors_that_end_as_z():
    payload, noise = QuantumCircuit(3), cpc.Noise.uniform({"IZ": 0.1})
    payload.cz([0, 1], [1, 2])
    assert payload_bounds(cpc.protect(payload, 0), noise) == (0, 0)
    payload.h(0)
    assert payload_bounds(cpc.protect(payload, 0), noise) == pytest.approx((0.1, 0.1))


def test_readout_is_one_more_channel():
    bounds = payload_bounds(cpc.protect(QuantumCircuit(5), 0), cpc.Noise.uniform(readout=0.1))
    assert bounds == pytest.approx((1 - 0.9**5,) * 2)


@pytest.mark.parametrize("kind", ["one_sided", "flagged"])
def test_the_checks_are_no_part_of_the_payloads_bounds(kind):
    noise = cpc.Noise.uniform(0.003, 0.001, 0.01)
    bare, checked = (clifford_checked(5, m, kind=kind, connectivity="line") for m in (0, 4))
    assert payload_bounds(checked, noise) == pytest.approx(payload_bounds(bare, noise))


@pytest.mark.parametrize("epsilon", [1e-3, 0.02, 0.04])
def test_at_the_critical_sizes_the_bounds_meet_the_asymptote(epsilon):
    harms, helps = critical_gates(15, epsilon)
    lower, upper = depolarizing_success(harms, epsilon)[0], depolarizing_success(helps, epsilon)[1]
    assert harms < helps
    assert (1 - lower, 1 - upper) == pytest.approx((asymptote(15, epsilon),) * 2)


def test_past_the_limits_of_the_noise_no_size_is_sure_to_gain():
    assert [math.isinf(gates) for gates in critical_gates(15, 0.0445)] == [False, True]
    assert critical_gates(15, 0.046) == (math.inf, math.inf)


@pytest.mark.parametrize("epsilon", [1e-4, 3e-3, 0.05])
def test_one_more_than_the_largest_qubit_count_fails_half_of_the_time(epsilon):
    for bound, qubits in enumerate(largest_qubits(4.5, epsilon)):
        within, past = depolarizing_success(4.5 * np.array([qubits, qubits + 1]), epsilon)[bound]
        assert within > 0.5 >= past
