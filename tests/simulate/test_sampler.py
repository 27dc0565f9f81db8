import math
import os
import signal
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    CONNECTIVITIES,
    NESTED_KINDS,
    assert_agrees,
    assert_share,
    clifford_checked,
    detector_counts,
    random_circuit,
    stim_counts,
)
from qiskit import QuantumCircuit

import cpc
from cpc.api.faults import faults_of
from cpc.payloads.layered import brickwork
from cpc.simulate import _kernel
from cpc.simulate.faults import Faults
from cpc.simulate.rates import wilson
from cpc.simulate.sampler import sample_rates
from cpc.simulate.shots import ShotSource

NOISE = {"two_qubit": 0.004, "one_qubit": 0.001, "readout": 0.01}


@pytest.mark.parametrize("connectivity", CONNECTIVITIES)
@pytest.mark.parametrize("kind", NESTED_KINDS)
@settings(max_examples=6)
@given(st.integers(2, 6), st.integers(0, 5), st.integers(0, 10**6), st.booleans())
def test_rates_agree_with_stim(kind, connectivity, qubits, checks, seed, measure):
    payload = random_circuit(qubits, 40, seed, measure=measure)
    checked = cpc.protect(payload, checks, kind=kind, connectivity=connectivity, seed=seed)
    noise = cpc.Noise.uniform(**NOISE)
    rates = cpc.sample(checked, noise, 10**6, seed=seed)
    assert_agrees(rates, *stim_counts(checked, 10**5, seed, **NOISE), 10**5)
    assert_agrees(rates, *detector_counts(checked.to_stim(noise), 10**5, seed), 10**5)


@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_200_qubits_with_80_checks(kind):
    checked = cpc.protect(random_circuit(200, 4000, 1), 80, kind=kind, seed=1)
    rates = cpc.sample(checked, cpc.Noise.uniform(two_qubit=1e-4), 10**6, seed=1)
    assert_agrees(rates, *stim_counts(checked, 10**5, two_qubit=1e-4), 10**5)


def test_faults_that_fold_to_nothing_are_still_counted():
    # The first fault's two syndrome words cancel in a digest, as do the second's error words.
    symptoms = np.array([[1, 1, 0, 0], [0, 0, 5, 5]], dtype=np.uint64)
    none = np.zeros((0, 4, 4), dtype=np.uint64), np.zeros((0, 16))
    source = ShotSource(Faults(symptoms, np.array([0.2, 0.1]), *none, 128, 128))
    accepted, errors = source.count(10**6, np.random.default_rng(1))
    assert_share(accepted, 10**6, (1 + math.exp(-0.4)) / 2)
    assert_share(errors, accepted, (1 - math.exp(-0.2)) / 2)


@pytest.mark.parametrize(
    "noise",
    [
        {"one_qubit": {"X": 0.02, "Z": 0.03}},  # a negative Lindblad rate
        {"two_qubit": {"XI": 0.02, "ZY": 0.01, "IZ": 0.03}},
        {"two_qubit": {"IX": 1.0}, "readout": 0.02},  # a negative fidelity
        {"two_qubit": 15 / 16},  # a zero fidelity
        {"two_qubit": 0.01, "readout": 0.7},
    ],
)
def test_any_pauli_channel_agrees_with_stim(noise):
    checked = cpc.protect(random_circuit(3, 20, 5, measure=True), 1, kind="two_sided", seed=2)
    noise = cpc.Noise.uniform(**noise)
    counts = detector_counts(checked.to_stim(noise), 10**5)
    assert_agrees(cpc.sample(checked, noise, 10**5, seed=1), *counts, 10**5)


def test_the_rightmost_letter_of_a_label_is_on_the_first_qubit():
    payload = QuantumCircuit(2, 1)
    payload.cz(0, 1)
    payload.measure(0, 0)
    checked = cpc.protect(payload, 0)
    for label, expected in (("IX", 0.25), ("XI", 0)):
        rates = cpc.sample(checked, cpc.Noise.uniform({label: 0.25}), seed=1)
        assert_share(rates.errors, rates.accepted, expected)


@pytest.mark.parametrize("error", ["state", "bits", "outcome"])
def test_each_error_criterion_agrees_with_stim(error):
    ghz = QuantumCircuit(4)
    ghz.h(0)
    ghz.cx([0, 1, 2], [1, 2, 3])
    ghz.measure_all()
    checked, noise = cpc.protect(ghz, 2, kind="two_sided", seed=1), cpc.Noise.uniform(0.03, 0, 0.01)
    counts = detector_counts(checked.to_stim(noise, error=error), 10**5)
    assert_agrees(cpc.sample(checked, noise, 10**6, seed=1, error=error), *counts, 10**5)


@pytest.mark.parametrize("max_errors", [None, 5000])
def test_a_seed_gives_the_same_counts_on_any_threads(max_errors):
    checked, noise = clifford_checked(8, 6), cpc.Noise.uniform(0.005)
    runs = [
        cpc.sample(checked, noise, 10**7, seed=seed, threads=threads, max_errors=max_errors)
        for seed, threads in ((1, 1), (1, 2), (1, 5), (2, 1))
    ]
    assert runs[0] == runs[1] == runs[2] != runs[3]


def test_every_instruction_set_gives_the_same_counts():
    faults = faults_of(clifford_checked(8, 6), cpc.Noise.uniform(0.005))[0]
    counts = {
        ShotSource(faults, instructions).count(10**5, np.random.default_rng(1))
        for instructions in range(_kernel.BEST_INSTRUCTIONS + 1)
    }
    assert len(counts) == 1


def test_the_generator_is_xoshiro256_plus_plus():
    state = np.repeat(np.array([1, 2, 3, 4], dtype=np.uint64), 8)
    words = _kernel.random_words(state, _kernel.BEST_INSTRUCTIONS, 1)
    # The reference implementation's first outputs from the state (1, 2, 3, 4).
    assert words[:32:8].tolist() == [41943041, 58720359, 3588806011781223, 3591011842654386]


def test_sampling_stops_soon_after_the_wanted_errors():
    checked, noise = clifford_checked(6, 4), cpc.Noise.uniform(1e-3)
    assert 1000 <= cpc.sample(checked, noise, 10**12, seed=1, max_errors=1000).errors < 1400


def test_memory_is_flat_in_the_shots():
    checked, peaks = clifford_checked(6, 4), []
    for shots in (10**6, 10**6, 10**8):
        tracemalloc.start()
        cpc.sample(checked, cpc.Noise.uniform(1e-3), shots, seed=1, threads=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 2**20


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_interrupts(threads):
    checked, noise, sample = clifford_checked(6, 4), cpc.Noise.uniform(0.01), cpc.sample
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        sample(checked, noise, 10**14, threads=threads)


def test_intervals_stay_sensible_at_the_edges():
    clean = cpc.sample(clifford_checked(3, 2), cpc.Noise.uniform(), 1000)
    assert (clean.postselection, clean.logical_error) == (1, 0)
    assert clean.logical_error_interval == (0, pytest.approx(3.83e-3, rel=0.01))
    checked = clifford_checked(8, 40, kind="two_sided")
    hopeless = cpc.sample(checked, cpc.Noise.uniform(0.2), 1000, seed=1)
    assert hopeless.accepted == 0
    assert math.isnan(hopeless.logical_error)
    assert hopeless.logical_error_interval == (0, 1)


def test_wilson_interval_matches_scipy():
    from scipy.stats import binomtest

    assert wilson(7, 50) == pytest.approx(tuple(binomtest(7, 50).proportion_ci(method="wilson")))


@pytest.mark.parametrize("categorical", [False, True])
def test_hashing_a_long_logical_error_changes_no_count(categorical):
    payload = brickwork(70, np.random.default_rng(1), 6)
    checked = cpc.protect(payload, 3, kind="two_sided", seed=1)
    noise = cpc.Noise.uniform(two_qubit={"XI": 0.001, "IZ": 0.001} if categorical else 0.002)
    full, hashed = (faults_of(checked, noise, hashed=each)[0] for each in (False, True))
    assert (full.symptoms.shape[1], hashed.symptoms.shape[1]) == (4, 2)
    assert bool(len(full.categorical_generators)) == categorical
    rates = cpc.sample(checked, noise, 50_000, seed=1)
    assert rates == sample_rates(full, 50_000, 1)
    assert 0 < rates.errors < rates.accepted
