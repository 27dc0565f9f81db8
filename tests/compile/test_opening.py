"""The shorter opening of a payload with a known input, against Qiskit's state vectors."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import excitation_preserving, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

import cpc
from cpc.compile.native import native_gates
from cpc.compile.opening import shorter_opening
from cpc.formats.from_qiskit import to_payload
from cpc.formats.to_qiskit import to_qiskit

GATES = get_standard_gate_name_mapping()
NAMES = ["x", "h", "s", "t", "rz", "ry", "cx", "ecr", "swap", "cp", "rxx", "rzx", "xx_plus_yy"]


def test_random_circuits_keep_their_state_and_their_rotations():
    rng, saved = np.random.default_rng(1), 0
    for _ in range(60):
        circuit = QuantumCircuit(4)
        for step, name in enumerate(rng.choice(NAMES, 10)):
            gate = GATES[name].base_class(*rng.uniform(-3, 3, len(GATES[name].params)))
            qubits = rng.permutation(4) if step > 6 else rng.permutation([[0, 2], [3, 1]][step % 2])
            circuit.append(gate, qubits[: gate.num_qubits].tolist())
        before = to_payload(circuit).circuit
        after = shorter_opening(to_payload(circuit)).circuit
        assert Statevector(to_qiskit(after)).equiv(Statevector(circuit))
        assert after.rotations.sum() == before.rotations.sum()
        assert native_gates(after) <= native_gates(before)
        saved += native_gates(after) < native_gates(before)
    assert saved > 30


def test_unbound_blocks_take_one_gate_each():
    ansatz = QuantumCircuit(4)
    ansatz.x([0, 3])
    ansatz.compose(excitation_preserving(4, "fsim", "pairwise", reps=1), inplace=True)
    options = {"kind": "two_sided", "input": "zero", "optimize": True}
    shorter = cpc.protect(ansatz, 0, **options).to_qiskit()
    assert (shorter.num_nonlocal_gates(), shorter.parameters) == (1 + 1 + 4, ansatz.parameters)
    values = np.random.default_rng(1).uniform(-3, 3, ansatz.num_parameters)
    assert Statevector(shorter.assign_parameters(values)).equiv(
        Statevector(ansatz.assign_parameters(values))
    )


@pytest.mark.parametrize("options", [{"input": "zero"}, {"optimize": True}])
def test_it_takes_both_the_input_and_leave_to_optimise(options):
    circuit = QuantumCircuit(2)
    circuit.rxx(0.3, 0, 1)
    assert Operator(cpc.protect(circuit, 0, kind="two_sided", **options).to_qiskit()).equiv(
        Operator(circuit)
    )


def test_it_stops_at_a_barrier():
    circuit = QuantumCircuit(2)
    circuit.rxx(0.3, 0, 1)
    circuit.barrier(0)
    circuit.rxx(0.4, 0, 1)
    assert native_gates(shorter_opening(to_payload(circuit)).circuit) == 1 + 2
