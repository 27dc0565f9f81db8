import numpy as np
import pytest
import stim
from density import mirror_circuit, outcome_probabilities
from oracles import assert_agrees, assert_share, clifford_checked, qiskit_to_stim, random_circuit
from qiskit import QuantumCircuit
from workflows import run_study

import cpc
from cpc.api.faults import faults_of
from cpc.base import gf2
from cpc.simulate.explanations import explain

NOISE = cpc.Noise.uniform(0.003)


def stim_shots(checked, noise, shots, error=None):
    """Syndromes and logical errors, as words."""
    sampler = checked.to_stim(noise, error=error).compile_detector_sampler(seed=1)
    return map(gf2.pack, sampler.sample(shots, separate_observables=True))


def decoded(corrector, syndromes, errors):
    keep, flips = corrector.correct(syndromes)
    return int(keep.sum()), int((keep & (errors != flips).any(axis=1)).sum())


def test_keeps_more_than_twice_the_shots_at_little_more_error():
    checked, noise = clifford_checked(20, 20, kind="two_sided"), cpc.Noise.uniform(1e-3)
    syndromes, errors = stim_shots(checked, noise, 2 * 10**6)
    passed = ~syndromes.any(axis=1)
    kept, wrong = decoded(
        cpc.Decoder(checked, noise).corrector(checked, "state"), syndromes, errors
    )
    assert kept >= 2.3 * passed.sum()
    assert wrong / kept <= 1.35 * errors[passed].any(axis=1).mean()


@pytest.mark.parametrize("two_qubit", [0.01, {"XI": 0.02, "ZY": 0.01}])
def test_small_circuits_get_the_likeliest_error_and_its_true_probability(two_qubit):
    noise = {"two_qubit": two_qubit, "readout": 0.01}
    checked = cpc.protect(mirror_circuit(2, 10, 1), 3, kind="two_sided", seed=1)
    law = outcome_probabilities(checked, **noise).reshape(8, 4)
    decoder = cpc.Decoder(checked, cpc.Noise.uniform(**noise), 0.6)
    for syndrome, chances in enumerate(law):
        pauli, confidence, keep = decoder.correction(f"{syndrome:03b}")
        flips = int(pauli.replace("I", "0").replace("X", "1"), 2)
        assert chances[flips] == pytest.approx(chances.max())
        assert confidence == pytest.approx(chances.max() / chances.sum(), abs=1e-10)
        assert keep == (confidence >= 0.6 or syndrome == 0)


@pytest.mark.parametrize("bits", [6, 12])
@pytest.mark.parametrize("two_qubit", [0.003, 0.05, {"XI": 0.002, "ZY": 0.001}, {"IX": 0.7}])
def test_confidence_from_few_faults_never_exceeds_the_true_probability(two_qubit, bits):
    checked = clifford_checked(4, 10, kind="two_sided")
    faults = faults_of(checked, cpc.Noise.uniform(two_qubit, 1e-4))[0]
    true, bounded = explain(faults), explain(faults, bits)
    rows, found = true.find(bounded.syndromes)
    assert found.all()
    same = (true.errors[rows] == bounded.errors).all(axis=1)
    most = np.where(same, true.confidences[rows], 1 - true.confidences[rows])
    assert (bounded.confidences <= most + 1e-9).all()
    if bits == 12 and two_qubit == 0.003:
        assert bounded.confidences[0] > 0.99 * true.confidences[0]


@pytest.mark.parametrize(("kind", "checks"), [("flagged", 20), ("one_sided", 70)])
def test_corrections_are_as_sure_as_promised_with_many_detectors(kind, checks):
    checked, noise = clifford_checked(12, checks, kind=kind), cpc.Noise.uniform(5e-4, 0, 1e-3)
    decoder = cpc.Decoder(checked, noise, 0.95)
    syndromes, errors = stim_shots(checked, noise, 10**5)
    corrector, fired = decoder.corrector(checked, checked.error), syndromes.any(axis=1)
    kept, wrong = decoded(corrector, syndromes[fired], errors[fired])
    assert kept > 0.4 * fired.sum()
    assert wrong < 0.05 * kept
    rates = cpc.sample(checked, noise, 10**5, seed=1, decoder=decoder)
    assert_agrees(rates, *decoded(corrector, syndromes, errors), 10**5)


def test_the_pauli_correction_undoes_an_injected_error():
    checked = clifford_checked(5, 16, kind="two_sided", connectivity="line")
    syndromes, errors = stim_shots(checked, cpc.Noise.uniform(2e-4), 1000)
    decoder, right = cpc.Decoder(checked, cpc.Noise.uniform(2e-4)), []
    for syndrome, error in zip(gf2.unpack(syndromes, 16), gf2.unpack(errors, 10), strict=True):
        if error.any() and (found := decoder.correction(syndrome)).keep and syndrome.any():
            actual = stim.PauliString.from_numpy(xs=error[::2], zs=error[1::2])
            right.append(stim.PauliString(found.pauli[::-1]) == actual)
    assert len(right) > 20
    assert np.mean(right) > 0.9


@pytest.mark.parametrize("error", ["bits", "outcome", "state"])
def test_postselect_repairs_measured_bits(error):
    ghz = QuantumCircuit(5)
    ghz.h(0)
    ghz.cx(range(4), range(1, 5))
    ghz.measure_all()
    checked = cpc.protect(ghz, 8, kind="two_sided", seed=1)
    decoder, shots = cpc.Decoder(checked, NOISE, 0.7, error=error), 20_000
    circuit, records = qiskit_to_stim(checked.to_qiskit(), two_qubit=0.003)
    bits = circuit.compile_sampler(seed=1).sample(shots)[:, [records[c] for c in range(13)]]
    values, seen = np.unique(gf2.pack(bits), return_counts=True)
    counts = dict(zip(values.tolist(), seen.tolist(), strict=True))
    kept = checked.postselect(counts, decoder=decoder)
    total = sum(kept.values())
    assert total > 1.05 * sum(checked.postselect(counts).values())
    rates = cpc.exact(checked, NOISE, error="outcome", decoder=decoder)
    assert_share(total, shots, rates.postselection)
    assert_share(total - kept["00000"] - kept["11111"], total, rates.logical_error)


@pytest.mark.parametrize("qubits", [3, 12])
def test_the_threshold_runs_from_keeping_all_to_discarding(qubits):
    checked = clifford_checked(qubits, 14, kind="two_sided")
    decoder = cpc.Decoder(checked, cpc.Noise.uniform(1e-3, 1e-4))
    syndromes = np.arange(2**14, dtype=np.uint64)[:, None]
    kept = [
        decoder.with_confidence(confidence).corrector(checked, "state").correct(syndromes)
        for confidence in (0, 0.4, 0.7, 1)
    ]
    sizes = [keep.sum() for keep, _ in kept]
    assert sizes[0] == 2**14 >= sizes[1] > sizes[2] >= sizes[3] == 1
    assert all(keep[0] and not flips[0].any() for keep, flips in kept)
    assert decoder.confidence == 0.9


@pytest.mark.parametrize("qubits", [3, 30])
@pytest.mark.parametrize(("checks", "noise"), [(0, NOISE), (3, cpc.Noise.uniform())])
def test_nothing_to_decode(qubits, checks, noise):
    checked = clifford_checked(qubits, checks)
    decoder = cpc.Decoder(checked, noise)
    rates = cpc.sample(checked, noise, 10**4, seed=1, decoder=decoder)
    assert rates.accepted == 10**4
    assert_share(rates.errors, 10**4, cpc.exact(checked, noise).logical_error)
    assert decoder.correction("1" * checks).keep == (checks == 0)


def test_works_under_device_noise_and_under_other_noise_than_its_own():
    checked = clifford_checked(3, 6, kind="two_sided", connectivity="line")
    device = cpc.Noise.from_backend("fake_sherbrooke", scale={"gate": 0.1, "idle": 0.05})
    plain = cpc.exact(checked, device).postselection
    for noise in (device, NOISE):
        decoder = cpc.Decoder(checked, noise, 0.6)
        rates = cpc.sample(checked, device, seed=1, decoder=decoder)
        expected = cpc.exact(checked, device, decoder=decoder)
        assert expected.postselection > plain
        assert_share(rates.accepted, rates.shots, expected.postselection)
        assert_share(rates.errors, rates.accepted, expected.logical_error)


def test_a_decoder_of_bits_can_be_judged_on_the_state():
    checked = cpc.protect(random_circuit(3, 30, 1, measure=True), 6, kind="two_sided", seed=1)
    bits, state = (cpc.Decoder(checked, NOISE, 0.6, error=error) for error in ("bits", "state"))
    rates = [cpc.exact(checked, NOISE, error="state", decoder=d) for d in (bits, state, None)]
    assert rates[0] == rates[1] != rates[2]


def test_refuses_what_it_cannot_decode():
    checked = clifford_checked(3, 2)
    decoder = cpc.Decoder(checked, NOISE)
    cpc.sample(clifford_checked(3, 2), NOISE, 10, decoder=decoder)
    with pytest.raises(cpc.InputError, match="another circuit"):
        cpc.sample(clifford_checked(3, 2, seed=2), NOISE, decoder=decoder)
    for confidence in (90, -0.1, None, float("nan")):
        with pytest.raises(cpc.InputError, match="confidence must be"):
            cpc.Decoder(checked, NOISE, confidence)
    for syndrome in ("0", "0x", [0, 2], 3, None):
        with pytest.raises(cpc.InputError, match="has 2 bits"):
            decoder.correction(syndrome)
    rotated = QuantumCircuit(1)
    rotated.t(0)
    with pytest.raises(cpc.InputError, match="needs a Clifford payload"):
        cpc.Decoder(cpc.protect(rotated, 0), NOISE)


def test_a_study_sweeps_the_threshold_in_both_engines(tmp_path):
    rates = run_study(
        tmp_path,
        payload={"family": "random_clifford", "qubits": 4},
        checks=10,
        noise={"two_qubit": 0.005},
        confidence=[None, 0.9, 0.5],
        engines=["sample", "exact"],
        shots=10**5,
    )
    sampled, computed = (rates[rates["engine"] == name] for name in ("sample", "exact"))
    assert (np.diff(computed["postselection"]) > 0).all()
    for counts, expected in zip(sampled.itertuples(), computed.itertuples(), strict=True):
        assert_share(counts.accepted, counts.shots, expected.postselection)
        assert_share(counts.errors, counts.accepted, expected.logical_error)


@pytest.mark.parametrize("wrong", [0.9, False, "majority"])
def test_anything_but_a_decoder_is_refused(wrong):
    checked = clifford_checked(3, 2)
    for use in (cpc.sample, cpc.exact):
        with pytest.raises(cpc.InputError, match=r"must be a cpc\.Decoder"):
            use(checked, NOISE, decoder=wrong)
    with pytest.raises(cpc.InputError, match=r"must be a cpc\.Decoder"):
        checked.postselect({}, decoder=wrong)
