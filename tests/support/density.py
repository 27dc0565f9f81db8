"""Small checked circuits under any Pauli noise, by density matrix."""

import numpy as np
from oracles import measured_qubits, random_circuit, unitary_part
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, Pauli, Statevector, SuperOp


def mirror_circuit(qubits, gates, seed):
    """A measured circuit whose ideal output is all zeros, so that any 1 is a flipped bit."""
    half = random_circuit(qubits, gates, seed)
    circuit = half.compose(half.inverse().decompose("iswap_dg"))
    circuit.measure_all()
    return circuit


def outcome_probabilities(checked, two_qubit=0, one_qubit=0, readout=0):
    """By the value of the classical bits."""
    circuit = checked.to_qiskit()
    state = _evolve(
        DensityMatrix.from_int(0, (2,) * circuit.num_qubits), circuit, one_qubit, two_qubit
    )
    wires = [wire for _, wire in sorted(measured_qubits(circuit).items())]
    for wire in wires:
        state = state.evolve(_channel({"X": readout}, 1), [wire])
    return state.probabilities(wires)


def state_rates(payload, checked, two_qubit=0, one_qubit=0):
    """Acceptance and logical error, from the fidelity of data that starts in Bell pairs."""
    circuit, n = checked.to_qiskit(), payload.num_qubits
    width = circuit.num_qubits
    start, ideal = QuantumCircuit(width + n), QuantumCircuit(width + n)
    for pairs, wires in ((start, checked.input_qubits), (ideal, checked.output_qubits)):
        pairs.h(range(width, width + n))
        pairs.cx(range(width, width + n), wires)
    ideal.compose(payload, checked.output_qubits, inplace=True)
    state = _evolve(DensityMatrix(start), circuit, one_qubit, two_qubit)
    acceptance = state.probabilities(list(measured_qubits(circuit).values()))[0]
    vector = Statevector(ideal).data
    return acceptance, 1 - (vector.conj() @ state.data @ vector).real / acceptance


def _evolve(state, circuit, one_qubit, two_qubit):
    channels, bare = {1: _channel(one_qubit, 1), 2: _channel(two_qubit, 2)}, unitary_part(circuit)
    for item in bare.data:
        if item.name != "barrier":
            wires = [bare.find_bit(qubit).index for qubit in item.qubits]
            state = state.evolve(item.operation, wires).evolve(channels[len(wires)], wires)
    return state


def _channel(spec, size):
    if not isinstance(spec, dict):
        labels = ["".join("IXYZ"[i] for i in index) for index in np.ndindex((4,) * size)][1:]
        spec = dict.fromkeys(labels, spec / len(labels))
    terms = {"I" * size: max(0, 1 - sum(spec.values())), **spec}
    return SuperOp(Kraus([np.sqrt(p) * Pauli(label).to_matrix() for label, p in terms.items()]))
