from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from oracles import (
    NESTED_KINDS,
    assert_acts_as_payload,
    assert_agrees,
    detector_counts,
    random_circuit,
)
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

import cpc
from cpc.compile.placement import best_chain
from cpc.noise.backends import fake_backend, to_device

BACKENDS = ("fake_washington", "fake_sherbrooke", "fake_fez", "fake_kingston", "square")


@cache
def backend(name):
    if name == "square":
        gates = ["cz", "rz", "sx", "x", "id"]
        return GenericBackendV2(36, gates, coupling_map=CouplingMap.from_grid(6, 6), seed=1)
    return fake_backend(name)


def timeline(circuit, target):
    """The start and end in dt of each operation but delays, asserting that no gap is left open."""
    clock, spans = [0] * circuit.num_qubits, []
    for item in circuit.data:
        wires = tuple(circuit.find_bit(q).index for q in item.qubits)
        assert len({clock[q] for q in wires}) == 1
        start, length = clock[wires[0]], 0
        if item.name == "delay":
            length = item.operation.duration
        elif item.name != "barrier":
            length = round(target[item.name][wires].duration / target.dt)
            spans.append((item.name, wires, start, start + length))
        for q in wires:
            clock[q] += length
    return spans


@pytest.mark.parametrize("name", BACKENDS)
@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_the_circuit_fits_the_target_and_acts_as_the_payload(name, kind):
    payload, target = random_circuit(5, 60, 3, measure=kind != "two_sided"), backend(name).target
    checked = cpc.protect(payload, 4, kind=kind, backend=backend(name), seed=1)
    assert_acts_as_payload(payload, checked)
    for gate, wires, _, _ in timeline(checked.to_qiskit(), target):
        assert target.instruction_supported(gate, wires)
        assert (target[gate][wires].error or 0) < 0.5


@pytest.mark.parametrize("name", BACKENDS[:4])
def test_fifty_qubits_avoid_the_dead_edges(name):
    device = to_device(name)
    chain = np.array(best_chain(device, 50))
    assert len(set(chain)) == 50
    assert (device.links[chain[:-1], chain[1:]] >= 0).all()


def test_the_chosen_chain_beats_others():
    payload, device = random_circuit(6, 80, 1, line=True), to_device("fake_washington")
    noise = cpc.Noise.from_backend(device)

    def good(chain):
        checked = cpc.protect(payload, 2, backend=device, chain=chain, seed=1)
        rates = cpc.sample(checked, noise, seed=1)
        return rates.accepted - rates.errors

    long = best_chain(device, 60)
    assert good(None) >= 0.9 * max(good(long[i : i + 8]) for i in range(0, 52, 4))


def test_check_qubits_start_late_and_are_measured_early():
    target = backend("fake_washington").target
    payload = random_circuit(5, 400, 1, line=True)
    checked = cpc.protect(payload, 3, backend="fake_washington", seed=1)
    spans = timeline(checked.to_qiskit(), target)
    ancillas = [s for s in spans if s[0] == "measure" and s[1][0] not in checked.output_qubits]
    assert len(ancillas) == 3
    assert all(span[3] < max(s[3] for s in spans) / 2 for span in ancillas)
    starts = [min(s[2] for s in spans if wire in s[1]) for wire in checked.output_qubits[:3]]
    assert starts[0] > starts[1] > starts[2]


def test_the_users_gates_stay_and_added_ones_merge():
    payload = QuantumCircuit(2)
    for _ in range(10):
        payload.cz(0, 1)
        payload.sx([0, 0])
    counts = cpc.protect(payload, 0, backend="fake_fez").to_qiskit().count_ops()
    assert (counts["cz"], counts["sx"]) == (10, 20)
    added = cpc.protect(QuantumCircuit(6), 6, backend="fake_fez", seed=1).to_qiskit().count_ops()
    assert added["sx"] + added.get("x", 0) <= 2 * added["cz"] + 12


@pytest.mark.parametrize("options", [{"backend": "fake_sherbrooke"}, {"connectivity": "line"}, {}])
def test_device_noise_agrees_with_stim(options):
    checked = cpc.protect(random_circuit(4, 40, 2), 3, kind="flagged", seed=1, **options)
    noise = cpc.Noise.from_backend("fake_sherbrooke", scale={"gate": 0.5, "idle": 0.3})
    counts = detector_counts(checked.to_stim(noise), 10**5)
    assert_agrees(cpc.sample(checked, noise, 10**6, seed=1), *counts, 10**5)


@pytest.mark.parametrize(
    ("qubits", "chain", "message"),
    [
        (130, None, "needs 132 qubits, and fake_washington has 127"),
        (2, [46, 47, 35], "needs 4 qubits, and the chain has 3"),
        (2, [46, 47, 28, 29], "not a path.*between 47 and 28"),
        (2, [46, 47, 46, 45], "qubit 46 twice"),
        (2, [46, 470], "from 0 to 126"),
    ],
)
def test_what_does_not_fit_is_refused(qubits, chain, message):
    with pytest.raises(cpc.InputError, match=message):
        cpc.protect(QuantumCircuit(qubits), 2, backend="fake_washington", chain=chain)


def test_noise_of_another_device_is_refused():
    checked = cpc.protect(QuantumCircuit(2), 1, backend="fake_fez")
    with pytest.raises(cpc.InputError, match="compiled for fake_fez"):
        cpc.sample(checked, cpc.Noise.from_backend("fake_kingston"))


def test_one_qubit_runs_on_the_all_to_all_extension_which_then_has_no_edge():
    noise = cpc.Noise.from_backend("fake_manila", scale={"gate": 0, "idle": 0})
    rates = cpc.exact(cpc.protect(QuantumCircuit(1), 0), noise)
    assert np.isclose(rates.logical_error, noise.device.readout_error).any()


@pytest.mark.parametrize(("name", "length"), [("fake_fez", 112), ("fake_miami", 115)])
def test_a_path_is_found_through_most_of_a_device(name, length):
    payload = QuantumCircuit(length)
    payload.h(0)
    payload.cx(range(length - 1), range(1, length))
    checked = cpc.protect(payload, 1, kind="spacetime", backend=name, input="zero", seed=1)
    coupling, qubits = fake_backend(name).coupling_map, checked.input_qubits
    assert len(set(qubits)) == length
    assert all(coupling.distance(*pair) == 1 for pair in pairwise(qubits))
