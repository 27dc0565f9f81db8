"""The emulator and Aer, and the way from their records to rates."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from oracles import lopsided, qiskit_to_stim, random_circuit
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import BitArray, DataBin
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error
from scipy.stats import chi2_contingency

import cpc
from cpc.analysis.tally import tally
from cpc.circuit.circuit import FIRST, GATE, NONE, SECOND, Circuit, from_rows
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import LETTERS
from cpc.hardware.aer import Aer
from cpc.hardware.emulator import Emulator
from cpc.hardware.runs import Run, gather
from cpc.noise.backends import fake_backend
from cpc.noise.timing import durations
from cpc.shots.records import to_records

BACKEND = "fake_guadalupe"
NOISE = cpc.Noise.from_backend(BACKEND)


def outcomes(chunks):
    return Counter(int.from_bytes(row.tobytes(), "little") for row in gather(chunks).octets)


def assert_same_law(first, second):
    """Pearson's test, with the rare outcomes pooled."""
    table = np.array([[counts[key] for key in first + second] for counts in (first, second)])
    rare = table.sum(axis=0) < 20
    pooled = np.column_stack([table[:, ~rare], table[:, rare].sum(axis=1) + 1])
    assert chi2_contingency(pooled).pvalue > 1e-4


def assert_rates(found, true):
    for hits, trials, p in (
        (found.accepted, found.shots, true.postselection),
        (found.errors, found.accepted, true.logical_error),
    ):
        assert hits == pytest.approx(p * trials, abs=4 * (trials * p * (1 - p)) ** 0.5)


def aer_under_pauli_noise(checked, noise, shots):
    """Aer on the exported circuit, with each of the noise's channels spelled out."""
    plain, (index, channels) = checked.to_qiskit(), noise.channels(checked.circuit)
    noisy, model, measures = plain.copy_empty_like(), NoiseModel(), []
    for item, row in zip(plain.data, index, strict=True):
        size, p = len(item.qubits), channels[row]
        if item.name == "measure":
            flip = ReadoutError([[1 - p[1], p[1]], [p[1], 1 - p[1]]])
            model.add_readout_error(flip, [plain.find_bit(item.qubits[0]).index])
            measures.append(item)
        elif item.name != "delay":
            noisy.append(item)
        if item.name != "measure" and row != NONE:
            labels = [(LETTERS[i >> 2] + LETTERS[i & 3])[-size:] for i in range(4**size)]
            noisy.append(pauli_error(list(zip(labels, p, strict=False))), item.qubits)
    for item in measures:
        noisy.append(item)
    simulator = AerSimulator(method="density_matrix", noise_model=model, max_parallel_threads=1)
    counts = simulator.run(noisy, shots=shots, seed_simulator=1).result().data()["counts"]
    return Counter({int(key, 16): n for key, n in counts.items()})


def test_emulator_and_aer_agree_under_the_same_pauli_noise():
    checked = cpc.protect(lopsided(), 2, backend=BACKEND, seed=1)
    emulated = list(Emulator(NOISE)(Run(checked, 50_000)))
    assert_same_law(outcomes(emulated), aer_under_pauli_noise(checked, NOISE, 50_000))
    counts = checked.postselect(gather(emulated))
    assert max(counts, key=counts.get) == "11 001"


@pytest.mark.parametrize("backend", [BACKEND, "fake_sherbrooke", "fake_torino"])
@pytest.mark.parametrize("kind", ["one_sided", "flagged"])
def test_noiseless_records_follow_the_ideal_distribution(backend, kind):
    payload = random_circuit(4, 14, seed=len(backend), line=True, measure=True)
    checked = cpc.protect(payload, 2, kind=kind, backend=backend, error="outcome", seed=1)
    silent = cpc.Noise.from_backend(backend, scale={"gate": 0, "idle": 0, "readout": 0})
    circuit, records = qiskit_to_stim(checked.to_qiskit())
    bits = circuit.compile_sampler(seed=1).sample(4000)
    expected = Counter((bits @ 2 ** np.array(list(records))).tolist())
    found = outcomes(Emulator(silent)(Run(checked, 4000)))
    assert set(found) == set(expected)
    assert_same_law(found, expected)


@pytest.mark.parametrize("case", ["plain", "decoder", "majority"])
def test_rates_of_records_are_the_exact_ones(case):
    payload = lopsided() if case == "majority" else random_circuit(4, 12, 2, line=True)
    options = {"kind": "readout", "decoding": "majority", "targets": [0]}
    options = options if case == "majority" else {"error": "outcome"}
    checked = cpc.protect(payload, 2, backend=BACKEND, seed=1, **options)
    decoder = cpc.Decoder(checked, NOISE, 0.2) if case == "decoder" else None
    found = tally(checked, Emulator(NOISE)(Run(checked, 200_000)), decoder)
    assert_rates(found, cpc.exact(checked, NOISE, decoder=decoder))
    assert case != "decoder" or found.postselection > cpc.exact(checked, NOISE).postselection + 0.02


def test_records_wider_than_a_word_give_the_exact_rates():
    payload = QuantumCircuit(66)
    payload.x([1, 65])
    payload.h(63)
    payload.cx(63, 64)
    checked = cpc.protect(payload, 0, backend="fake_torino", error="outcome")
    noise = cpc.Noise.from_backend("fake_torino", scale={"readout": 0.1})
    found = tally(checked, Emulator(noise)(Run(checked, 20_000)))
    assert_rates(found, cpc.sample(checked, noise, 10**7, seed=1))


def test_counts_are_tallied_by_their_weights():
    checked = cpc.protect(lopsided(), 1, kind="two_sided", seed=1)
    counts = {"0 11 001": 5, "0 10 001": 2, "1 11 001": 4}
    rates = tally(checked, [to_records(counts, checked.decoding.registers)])
    assert (rates.shots, rates.accepted, rates.errors) == (11, 7, 2)


def test_registers_of_any_size_are_joined_in_order():
    bits, sizes = (
        np.random.default_rng(1).random((50, 45)) < 0.5,
        {"a": 3, "b": 13, "c": 8, "d": 21},
    )
    parts = np.split(bits, np.cumsum(list(sizes.values()))[:-1], axis=1)
    arrays = [BitArray.from_bool_array(part, order="little") for part in parts]
    records = to_records(DataBin(**dict(zip(sizes, arrays, strict=True))), tuple(sizes.items()))
    assert (records.octets == np.packbits(bits, axis=1, bitorder="little")).all()


def test_aer_keeps_the_readout_bias_that_twirls_remove():
    backend, errors = fake_backend(BACKEND), {}
    known = backend.properties().qubit_property(0)
    up, down = known["prob_meas1_prep0"][0], known["prob_meas0_prep1"][0]
    for state in (0, 1):
        payload = QuantumCircuit(1)
        if state:
            payload.x(0)
        checked = cpc.protect(payload, 0, backend=BACKEND, chain=[0])
        for twirls in (0, 2):
            run = Run(checked, 40_000, twirls)
            errors[state, twirls] = tally(checked, Aer(backend)(run)).logical_error
    mean = (up + down) / 2
    assert down - up > 0.015
    assert list(errors.values()) == pytest.approx([up, mean, down, mean], abs=0.003)


def test_aer_relaxes_towards_zero_and_runs_rotations():
    backend, payload = fake_backend(BACKEND), QuantumCircuit(1)
    payload.ry(2.0, 0)
    payload.delay(30, 0, unit="us")
    checked = cpc.protect(payload, 0, backend=BACKEND, chain=[0])
    known = backend.properties().qubit_property(0)
    one = np.sin(1.0) ** 2 * np.exp(-30e-6 / known["T1"][0])
    seen = one * (1 - known["prob_meas0_prep1"][0]) + (1 - one) * known["prob_meas1_prep0"][0]
    assert outcomes(Aer(backend)(Run(checked, 40_000)))[1] / 40_000 == pytest.approx(seen, abs=0.01)
    with pytest.raises(cpc.InputError, match="on: aer"):
        gather(Emulator(NOISE)(Run(checked, 10)))


def test_aer_refuses_what_would_take_hours():
    checked = cpc.protect(random_circuit(8, 50, 1, line=True), 8, backend="fake_torino", seed=1)
    with pytest.raises(cpc.InputError, match=r"hours for 250,000 shots .* on 16 qubits"):
        gather(Aer(fake_backend("fake_torino"))(Run(checked, 250_000)))


def test_decoupling_fills_waits_with_pulse_pairs_and_keeps_the_timing():
    checked = cpc.protect(lopsided(), 3, kind="two_sided", backend=BACKEND, seed=1)
    before, after = checked.circuit, Run(checked, 1, decoupling=True).variants(NOISE.device)[0][0]

    def gate_times(circuit):
        clock, times = np.zeros(circuit.num_qubits + 1), []
        for op, seconds in zip(circuit.ops, durations(circuit, NOISE.device), strict=True):
            if op[GATE] not in (Gate.X, Gate.DELAY):
                times.append(clock[op[FIRST]] / NOISE.device.dt)
            clock[op[FIRST : SECOND + 1]] += seconds
        return times

    assert gate_times(after) == pytest.approx(gate_times(before), abs=0.5)
    added = np.sum(after.ops[:, GATE] == Gate.X) - np.sum(before.ops[:, GATE] == Gate.X)
    assert added > 0 == added % 2


def test_keys_and_twirls_never_change_since_paid_shots_depend_on_them():
    rows = [(Gate.SX, 0, NONE, 0), (Gate.MEASURE, 0, NONE, 0), (Gate.MEASURE, 1, NONE, 1)]
    checked = cpc.protect(QuantumCircuit(2), 0, backend=BACKEND)
    run = Run(replace(checked, circuit=Circuit(16, from_rows(rows))), 100, twirls=4)
    flips = [int(flips[0]) for _, flips in run.variants(NOISE.device)]
    assert (run.key, flips) == ("07a8cf5e179552b8dca51dbe", [3, 0, 3, 0])
    others = [replace(run, twirls=2), replace(run, decoupling=True), replace(run, repeat=1)]
    assert len({run.key, replace(run, shots=5).key, *(other.key for other in others)}) == 4


def test_what_a_device_cannot_run_or_show_is_refused():
    free, plus = QuantumCircuit(1), QuantumCircuit(2)
    free.rx(Parameter("t"), 0)
    plus.h(0)
    with pytest.raises(cpc.InputError, match="compiled for a device"):
        Run(cpc.protect(plus, 1), 10)
    with pytest.raises(cpc.InputError, match="has no value"):
        Run(cpc.protect(free, 0, backend=BACKEND), 10)
    with pytest.raises(cpc.InputError, match="cannot show error='bits'"):
        tally(cpc.protect(plus, 1, backend=BACKEND), [])


def test_shots_selected_by_every_fixed_parity_do_not_report_a_perfect_device():
    payload = QuantumCircuit(2)
    payload.rxx(0.4, 0, 1)
    checked = cpc.protect(payload, kind="symmetry", input="zero", error="outcome")
    records = to_records({"00": 60, "11": 30, "01": 10}, checked.decoding.registers)
    with pytest.warns(cpc.Notice, match="no kept shot can show"):
        rates = tally(checked, [records])
    assert (rates.postselection, rates.errors) == (0.9, None)
    assert np.isnan(rates.logical_error)


def test_shots_cannot_show_flipped_bits_whose_odds_a_rotation_sets():
    payload = QuantumCircuit(2)
    payload.h(0)
    payload.ry(0.4, 0)
    checked = cpc.protect(payload, 0, input="zero", error="bits")
    with pytest.raises(cpc.InputError, match="cannot show error='bits'"):
        tally(checked, [to_records({"00": 10}, checked.decoding.registers)])
