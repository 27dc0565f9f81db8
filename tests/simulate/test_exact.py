import math

import numpy as np
import pytest
from density import mirror_circuit, outcome_probabilities, state_rates
from oracles import (
    CONNECTIVITIES,
    NESTED_KINDS,
    assert_share,
    clifford_checked,
    detector_counts,
    random_circuit,
)
from qiskit import QuantumCircuit
from scipy.linalg import hadamard

import cpc
from cpc.api.faults import faults_of
from cpc.base import gf2
from cpc.payloads.layered import brickwork, repeated_cnot
from cpc.simulate import _walsh
from cpc.simulate.estimate import Widths
from cpc.simulate.exact import exact_rates
from cpc.simulate.faults import Faults

CHANNELS = [
    {"two_qubit": 0.02, "one_qubit": 0.003},
    {"two_qubit": {"XI": 0.02, "ZY": 0.01}, "one_qubit": {"X": 0.002, "Z": 0.003}},  # rates < 0
    {"two_qubit": {"IX": 0.9, "YZ": 0.07}},  # negative fidelities
    {"two_qubit": {"ZZ": 0.5}, "one_qubit": 0.01},  # zero fidelities
]
SMALL = Widths(exact=8, stratum=4, first_fold=8, last_fold=10, first_beam=32, last_beam=128)


def pair(rates):
    return rates.postselection, rates.logical_error


def assert_covered(rates, postselection, logical_error):
    """Within twice the intervals, which is about five standard errors."""
    for value, (low, high) in (
        (postselection, rates.postselection_interval),
        (logical_error, rates.logical_error_interval),
    ):
        assert abs(value - (low + high) / 2) <= high - low + 1e-10 * value


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    return circuit


@pytest.mark.parametrize("noise", CHANNELS)
@pytest.mark.parametrize("connectivity", CONNECTIVITIES)
@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_flipped_bits_match_a_density_matrix(kind, connectivity, noise):
    checked = cpc.protect(mirror_circuit(2, 6, 1), 2, kind=kind, connectivity=connectivity, seed=1)
    passing = outcome_probabilities(checked, **noise, readout=0.03)
    counts = dict(enumerate(np.rint(passing * 2**52).astype(int).tolist()))
    kept = checked.postselect(counts)
    expected = sum(kept.values()) / 2**52, 1 - kept["00"] / sum(kept.values())
    rates = cpc.exact(checked, cpc.Noise.uniform(**noise, readout=0.03))
    assert pair(rates) == pytest.approx(expected, abs=1e-10)
    assert rates.logical_error_interval == (rates.logical_error,) * 2


@pytest.mark.parametrize("noise", CHANNELS)
def test_the_state_matches_a_density_matrix(noise):
    payload = random_circuit(2, 10, 2)
    checked = cpc.protect(payload, 2, kind="two_sided", seed=1)
    rates = cpc.exact(checked, cpc.Noise.uniform(**noise))
    assert pair(rates) == pytest.approx(state_rates(payload, checked, **noise), abs=1e-10)


@pytest.mark.parametrize("checks", [2, 3])
def test_majority_decoding_matches_a_density_matrix(checks):
    payload, noise = mirror_circuit(2, 6, 1), {"two_qubit": 0.03, "readout": 0.1}
    checked = cpc.protect(payload, checks, kind="readout", targets=[1], decoding="majority")
    law = outcome_probabilities(checked, **noise)
    ones = np.bitwise_count(np.arange(len(law)) >> 1)
    kept = 2 * ones != checks + 1
    wrong = (2 * ones > checks + 1) | (np.arange(len(law)) % 2 == 1)
    expected = law[kept].sum(), law[kept & wrong].sum() / law[kept].sum()
    assert pair(cpc.exact(checked, cpc.Noise.uniform(**noise))) == pytest.approx(
        expected, abs=1e-10
    )


def test_majority_decoding_is_refused_where_it_is_too_wide():
    checked = cpc.protect(ghz(10), 2, kind="readout", decoding="majority")
    with pytest.raises(cpc.InputError, match=r"has 30\. Use cpc\.sample"):
        cpc.exact(checked, cpc.Noise.uniform(readout=0.1))


@pytest.mark.parametrize(
    ("qubits", "checks", "kind", "noise"),
    [
        (30, 20, "one_sided", {"two_qubit": 3e-4, "readout": 0.01}),
        (20, 20, "flagged", {"two_qubit": 5e-4, "one_qubit": {"X": 1e-4, "Z": 1e-4}}),
        (200, 80, "two_sided", {"two_qubit": 3e-5}),
    ],
)
def test_large_circuits_agree_with_stim(qubits, checks, kind, noise):
    checked = cpc.protect(random_circuit(qubits, 2000, 1), checks, kind=kind, seed=1)
    noise = cpc.Noise.uniform(**noise)
    rates, (accepted, errors) = (
        cpc.exact(checked, noise, tolerance=0.01),
        detector_counts(checked.to_stim(noise), 10**5),
    )
    assert_share(accepted, 10**5, rates.postselection)
    assert_share(errors, accepted, rates.logical_error)


@pytest.mark.parametrize(
    ("payload", "checks", "kind"),
    [
        (random_circuit(6, 150, 1), 6, "two_sided"),
        (random_circuit(4, 1500, 1, measure=True), 7, "flagged"),  # quiet flags
        (random_circuit(3, 1000, 1), 15, "one_sided"),  # more checks than the payload can fire
        (repeated_cnot(14, None), 4, "one_sided"),
        (brickwork(8, np.random.default_rng(1), depth=2), 2, "two_sided"),
        (ghz(17), 1, "one_sided"),
    ],
    ids=["random", "flags", "deep", "repetitive", "shallow", "ghz"],
)
@pytest.mark.parametrize("seeds", [10, pytest.param(200, marks=pytest.mark.slow)])
def test_intervals_cover_at_their_stated_rate(payload, checks, kind, seeds):
    checked, covered = cpc.protect(payload, checks, kind=kind, seed=1), []
    for noise in ((1e-6, 0, 0), (3e-3, 0, 0.01), (0.02, 0, 0.25)):
        faults = faults_of(checked, cpc.Noise.uniform(*noise))[0]
        true = exact_rates(faults, np.random.default_rng(), 0)
        for seed in range(seeds):
            rates = exact_rates(faults, np.random.default_rng(seed), 0.01, SMALL)
            low, high = rates.logical_error_interval
            assert 0 < high - low < true.logical_error
            covered.append(low <= true.logical_error <= high)
            assert rates.postselection == pytest.approx(true.postselection, rel=0.2)
    assert np.mean(covered) >= 0.95 - 2 * math.sqrt(0.95 * 0.05 / len(covered))


@pytest.mark.parametrize("noise", CHANNELS[1:])
def test_estimates_hold_for_any_pauli_channel(noise):
    faults = faults_of(clifford_checked(4, 6, kind="two_sided"), cpc.Noise.uniform(**noise))[0]
    rng = np.random.default_rng(1)
    assert_covered(exact_rates(faults, rng, 0.01, SMALL), *pair(exact_rates(faults, rng, 0)))


@pytest.mark.parametrize("rate", [0.05, 0.3, 1.5])
def test_an_acceptance_that_no_sampler_sees_matches_its_closed_form(rate):
    # 30 bits that dense faults randomise, and a ring of 31 faults on 30 more. The ring's symptom
    # is zero if all of them happen or none. One random basis hides both, and one fault joins them.
    rng = np.random.default_rng(1)
    dense = rng.integers(1, 2**30, 4000)
    ring = np.append(1 << np.arange(30, 60), 2**60 - 2**30 + 1)
    basis = np.triu(rng.random((60, 60)) < 0.5) | np.eye(60, dtype=bool)
    syndromes = gf2.transform(np.append(dense, ring).astype(np.uint64)[:, None], basis)
    rates = np.append(np.full(4000, 0.02), np.full(31, rate))
    none = np.zeros((0, 4, 1), dtype=np.uint64), np.zeros((0, 16))
    flip = -math.expm1(-2 * rate) / 2
    expected = 2**-30 * ((1 - flip) ** 31 + flip**31)
    for seed in range(3):
        found = exact_rates(
            Faults(syndromes, rates, *none, 60, 0), np.random.default_rng(seed), 0.01
        )
        assert_covered(found, expected, 0)
        assert found.postselection == pytest.approx(expected, rel=0.02, abs=0)


@pytest.mark.parametrize("qubits", [4, 20])
def test_tiny_errors_keep_their_digits(qubits):
    checked = clifford_checked(qubits, 6, kind="two_sided")
    small, tiny = (cpc.exact(checked, cpc.Noise.uniform(p)).logical_error for p in (1e-9, 1e-18))
    assert tiny * 1e9 == pytest.approx(small, rel=1e-4, abs=0)


def test_an_error_below_rounding_has_an_interval_that_says_so():
    checked = cpc.protect(QuantumCircuit(1), 5, kind="readout")
    low, high = cpc.exact(checked, cpc.Noise.uniform(readout=1e-5)).logical_error_interval
    assert low <= 1e-30 <= high < 1e-17


def test_independent_qubits_are_exact_at_any_width():
    checked = cpc.protect(QuantumCircuit(100), 1, kind="readout")
    rates = cpc.exact(checked, cpc.Noise.uniform(readout=0.3))
    assert pair(rates) == pytest.approx((0.58**100, 1 - (0.49 / 0.58) ** 100), rel=1e-10, abs=0)
    assert rates.postselection_interval == (rates.postselection,) * 2


def test_the_edges():
    assert pair(cpc.exact(clifford_checked(30, 30), cpc.Noise.uniform())) == (1, 0)
    assert cpc.exact(clifford_checked(30, 0), cpc.Noise.uniform(1e-3)).postselection == 1
    never = cpc.exact(clifford_checked(2, 1, kind="two_sided"), cpc.Noise.uniform(readout=1))
    assert never.postselection == 0
    assert math.isnan(never.logical_error)
    assert never.logical_error_interval == (0, 1)


def test_rotations_make_the_error_a_bound():
    payload = random_circuit(4, 30, 1)
    payload.t(0)
    payload.compose(random_circuit(4, 30, 2), inplace=True)
    checked, noise = cpc.protect(payload, 2, kind="two_sided", seed=1), cpc.Noise.uniform(0.01)
    rates, sampled = cpc.exact(checked, noise), cpc.sample(checked, noise, 10**6, seed=1)
    assert rates.bound
    assert_share(sampled.accepted, 10**6, rates.postselection)
    assert_share(sampled.errors, sampled.accepted, rates.logical_error)


def test_a_seed_repeats_and_a_tolerance_is_met():
    checked, noise = clifford_checked(12, 12, kind="two_sided"), cpc.Noise.uniform(0.005)
    first, again, other = (cpc.exact(checked, noise, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    fine = cpc.exact(checked, noise, tolerance=1e-4)
    assert np.ptp(fine.logical_error_interval) <= 2e-4 * fine.logical_error


@pytest.mark.parametrize("bits", range(11))
def test_the_transform_is_hadamards_matrix(bits):
    values = np.random.default_rng(bits).normal(size=2**bits)
    expected = hadamard(2**bits) @ values
    _walsh.transform(values)
    assert values == pytest.approx(expected)
