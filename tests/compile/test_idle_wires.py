"""Payloads that come transpiled for a device, with most of its qubits idle."""

import pytest
from oracles import assert_agrees, detector_counts, qiskit_to_stim
from qiskit import QuantumCircuit, qasm3

import cpc
from cpc.base.errors import Notice

KINDS = ("one_sided", "two_sided", "flagged", "readout", "spacetime")
BRANCH = [(3, 2), (3, 4), (3, 16), (4, 5), (16, 23)]  # no line holds these qubits of Kingston
QUBITS = (23, 2, 3, 4, 5, 16)


def transpiled(measure=True):
    """A GHZ state with its first bit flipped, padded and fenced as a scheduler leaves it."""
    circuit = QuantumCircuit(156, len(QUBITS) * measure)
    circuit.h(3)
    circuit.delay(100, 90, unit="ns")
    for pair in BRANCH * 3:
        circuit.cx(*pair)
    for pair in BRANCH[3:]:
        circuit.cx(*pair)
    circuit.x(QUBITS[0])
    circuit.barrier()
    if measure:
        circuit.measure(QUBITS, range(len(QUBITS)))
    return circuit


def ideal_counts(checked):
    circuit, records = qiskit_to_stim(checked.to_qiskit())
    shots = circuit.compile_sampler(seed=1).sample(200)
    rows = ["".join(str(int(shot[records[c]])) for c in sorted(records)[::-1]) for shot in shots]
    return checked.postselect({row: rows.count(row) for row in set(rows)})


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_keeps_the_output_of_a_transpiled_payload(kind):
    with pytest.warns(Notice, match="150 idle"):
        checked = cpc.protect(transpiled(), 1, kind=kind, backend="fake_kingston", seed=1)
    counts = ideal_counts(checked)
    assert checked.checks > 0
    assert (set(counts), sum(counts.values())) == ({"000001", "111110"}, 200)
    assert sorted(checked.input_qubits) == sorted(checked.output_qubits) == list(range(156))


def test_idle_qubits_keep_wires_of_their_own_without_a_backend():
    checked = cpc.protect(transpiled(), 2, connectivity="line", seed=1)
    assert checked.to_qiskit().num_qubits == 158
    assert len(set(checked.input_qubits)) == 156
    assert checked.circuit.pairs.max() == len(QUBITS) + 1
    assert cpc.exact(checked, cpc.Noise.from_backend("fake_kingston")).postselection > 0.5


@pytest.mark.parametrize("checks", [0, 2])
def test_spacetime_checks_leave_the_payload_on_its_own_qubits(checks):
    checked = cpc.protect(transpiled(), checks, kind="spacetime", backend="fake_kingston", seed=1)
    assert [checked.input_qubits[q] for q in (*QUBITS, 90)] == [*QUBITS, 90]
    assert checked.payload.swaps == 0


def test_physical_qubits_in_openqasm_are_targets_by_their_numbers():
    source = 'include "stdgates.inc"; bit[2] c; h $6; cx $6,$7; c[0]=measure $6; c[1]=measure $7;'
    options = {"kind": "spacetime", "backend": "fake_kingston", "seed": 1}
    checked = cpc.protect(qasm3.loads(source), 1, targets=[7], **options)
    assert {q for pair in checked.circuit.pairs.tolist() if 6 not in pair for q in pair} > {7}
    with pytest.raises(cpc.InputError, match=r"target 2 is idle.*\[6, 7\]"):
        cpc.protect(qasm3.loads(source), 1, targets=[2], **options)


def test_the_state_error_counts_the_qubits_in_use():
    checked = cpc.protect(transpiled(False), 2, kind="two_sided", backend="fake_kingston", seed=1)
    noise, shots = cpc.Noise.from_backend("fake_kingston"), 50_000
    circuit = checked.to_stim(noise)
    assert circuit.num_observables == 2 * len(QUBITS)
    assert_agrees(
        cpc.sample(checked, noise, shots, seed=1), *detector_counts(circuit, shots), shots
    )


def test_a_small_circuit_keeps_an_idle_qubit():
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    checked = cpc.protect(circuit, 1, backend="fake_kingston", seed=1)
    assert checked.to_qiskit().cregs[0].size == 3
