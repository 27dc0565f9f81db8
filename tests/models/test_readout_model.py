"""The five-state model and the chain of steps, against enumeration of every flip."""

from itertools import product

import numpy as np
import pytest
from oracles import assert_share, random_circuit, stim_counts
from qiskit import QuantumCircuit

import cpc
from cpc.models.readout import asymptote, break_even, five_state, predict
from cpc.models.repetition import decode, measured_steps, ones

RATES = [(0.3, 0.05, 0.05), (0.1, 0.02, 0.2), (0.7, 0.3, 0.01), (0.5, 0.6, 0.9), (0, 0, 0)]


def enumerated(m, g_c, g_t, checks, rule="unanimous"):
    """Acceptance and logical error from every pattern of flips in the paper's Fig. 6(a)."""
    chances = np.array([g_c, g_t] * checks + [m] * (checks + 1))
    flips = np.array(list(product((0, 1), repeat=len(chances))))
    weights = np.where(flips, chances, 1 - chances).prod(axis=1)
    bits = np.zeros((len(flips), checks + 1), dtype=int)
    for j in range(checks):
        bits[:, j + 1] ^= bits[:, j]
        bits[:, j : j + 2] ^= flips[:, 2 * j : 2 * j + 2]
    count = (bits ^ flips[:, 2 * checks :]).sum(axis=1)
    keep = 2 * count != checks + 1 if rule == "majority" else count % (checks + 1) == 0
    accepted = weights[keep].sum()
    return accepted, weights[keep & (2 * count > checks + 1)].sum() / accepted


def flip_noise(m, g_c, g_t):
    flips = {"IX": g_c * (1 - g_t), "XI": g_t * (1 - g_c), "XX": g_c * g_t}
    return cpc.Noise.uniform(two_qubit=flips, readout=m)


@pytest.mark.parametrize("checks", range(5))
@pytest.mark.parametrize("rates", RATES)
def test_the_model_equals_enumeration(rates, checks):
    assert five_state(*rates, checks) == pytest.approx(enumerated(*rates, checks), abs=1e-12)
    for rule in ("unanimous", "majority"):
        checked = cpc.protect(QuantumCircuit(1), checks, kind="readout", decoding=rule)
        found = predict(checked, flip_noise(*rates))
        expected = enumerated(*rates, checks, rule)
        assert (found.postselection, found.logical_error) == pytest.approx(expected, abs=1e-12)


def test_the_model_gives_the_known_values():
    found = [five_state(0.3, 0.05, 0.05, checks) for checks in (1, 2, 3)]
    known = [(0.5648, 0.181303), (0.34072, 0.113078), (0.213074, 0.077661)]
    assert np.allclose(found, known, rtol=0, atol=1e-6)
    g = np.array([0.05, 0.15, 0.25])
    assert asymptote(0.3, g, g) == pytest.approx([0.044496, 0.173029, 0.313859], abs=1e-6)


def test_the_asymptote_is_the_ratio_in_the_leading_left_eigenvector():
    for m, g_c, g_t in np.random.default_rng(1).random((50, 3)):
        a = g_c * (1 - m) + (1 - g_c) * m
        values, vectors = np.linalg.eig((np.diag([1 - a, a]) @ [[1 - g_t, g_t], [g_t, 1 - g_t]]).T)
        right, wrong = np.abs(vectors[:, values.argmax()]) * [1 - a, a]
        assert asymptote(m, g_c, g_t) == pytest.approx(wrong / (right + wrong), rel=1e-9)


@pytest.mark.parametrize(
    ("rates", "limit"),
    [
        ((0, 0, 0), 0),
        ((0.499, 0, 0), 0),
        ((0.501, 0, 0), 1),
        ((1, 0, 0), 1),
        ((0.5, 0.1, 0), 0.5),  # here and in the next, all four eigenvalues are equal
        ((0.2, 0.5, 0), 0.2),  # only the last qubit's bit is not random
        ((0.5, 0.3, 0.3), 0.5),
        ((0.1, 0.5, 0.5), 0.5),
        ((1, 0.9, 0), 1),  # the leading eigenvector never passes the last check
        ((0.5, 0.2, 1), 0.5),
        ((0.2, 0, 1), np.nan),  # 0.5 and 0.2 in turn
        ((0, 0, 1), np.nan),  # no shot passes
    ],
)
def test_the_asymptote_at_the_edges(rates, limit):
    assert asymptote(*rates) == pytest.approx(limit, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("checks", [1, 2, 3, None])
def test_checks_help_up_to_the_break_even_rate_and_no_further(checks):
    m = np.array([0.01, 0.1, 0.3, 0.45])
    for factor, helps in ((0.2, True), (0.999, True), (1.001, False), (1.5, False)):
        g = factor * break_even(m)
        error = asymptote(m, g, g) if checks is None else five_state(m, g, g, checks)[1]
        assert ((error < m) == helps).all()


def test_measured_matrices_give_the_full_distribution():
    rng, qubits = np.random.default_rng(2), 4
    readouts = rng.dirichlet(np.ones(2), (qubits, 2)).transpose(0, 2, 1)
    cnots = rng.dirichlet(np.ones(4), (qubits - 1, 4)).transpose(0, 2, 1)
    state = np.eye(2**qubits)[0]
    for matrices in (cnots, readouts):
        for q, matrix in enumerate(matrices):
            rest = np.eye(2 ** (qubits - q) // len(matrix))
            state = np.kron(np.kron(np.eye(2**q), matrix), rest) @ state
    weights = np.bincount(np.bitwise_count(np.arange(2**qubits)), state)
    assert ones(measured_steps(readouts, cnots)) == pytest.approx(weights)
    assert decode(weights, "majority")[0] == pytest.approx(1 - weights[2])


@pytest.mark.parametrize("rule", ["unanimous", "majority"])
def test_the_model_follows_a_device(rule):
    options = {"kind": "readout", "backend": "fake_washington", "decoding": rule}
    checked = cpc.protect(QuantumCircuit(2), 3, **options)
    noise = cpc.Noise.from_backend("fake_washington", scale={"gate": 3, "idle": 3, "readout": 5})
    model, rates = predict(checked, noise), cpc.sample(checked, noise, 10**6, seed=1)
    assert not model.bound
    assert_share(rates.accepted, rates.shots, model.postselection)
    assert_share(rates.errors, rates.accepted, model.logical_error)


def test_with_a_noisy_payload_the_model_is_a_close_upper_bound():
    checked = cpc.protect(random_circuit(4, 30, seed=1), 2, kind="readout", targets=[3, 0])
    noise = {"two_qubit": 0.01, "one_qubit": 0.001, "readout": 0.03}
    model = predict(checked, cpc.Noise.uniform(**noise))
    accepted, errors = stim_counts(checked, 10**6, **noise)
    assert_share(accepted, 10**6, model.postselection)
    assert model.bound
    assert errors / accepted < model.logical_error < 1.05 * errors / accepted
