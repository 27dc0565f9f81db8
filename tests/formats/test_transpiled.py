"""Circuits that Qiskit has transpiled: their angles, their layout and their delays."""

import numpy as np
import pytest
from oracles import random_circuit
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cpc
from cpc.base.errors import Notice
from cpc.formats.from_qiskit import to_payload
from cpc.formats.to_qiskit import to_qiskit

BASES = ["cx rz sx x", "cz rz sx x", "ecr rz sx x", "cz rzz rx rz sx x", "cx u"]


def optimised(circuit, basis, level, seed):
    line = CouplingMap.from_line(circuit.num_qubits, bidirectional="ecr" not in basis)
    return transpile(
        circuit,
        basis_gates=basis.split(),
        coupling_map=line,
        optimization_level=level,
        seed_transpiler=seed,
    )


def has_odd_angles(circuit):
    return any(abs(np.sin(2 * angle)) > 0.01 for item in circuit.data for angle in item.params)


def pairs(circuit):
    qubits = (item.qubits for item in circuit.data if len(item.qubits) == 2)
    return [sorted(circuit.find_bit(qubit).index for qubit in pair) for pair in qubits]


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("level", [2, 3])
def test_an_optimised_clifford_is_clifford_with_the_same_two_qubit_gates(basis, level):
    disguised = 0
    for seed in range(6):
        circuit = optimised(random_circuit(2 + seed % 4, 50, seed), basis, level, seed)
        payload = to_payload(circuit)
        assert payload.is_clifford
        assert Operator(to_qiskit(payload.circuit)).equiv(Operator(circuit), atol=1e-6)
        assert pairs(to_qiskit(payload.circuit)) == pairs(circuit)
        disguised += has_odd_angles(circuit)
    assert disguised


@pytest.mark.parametrize("seed", range(4))
def test_one_true_rotation_keeps_every_angle_as_it_is(seed):
    circuit = random_circuit(4, 30, seed)
    circuit.rz(0.01, seed)
    circuit = optimised(circuit.compose(random_circuit(4, 30, seed + 10)), BASES[1], 2, seed)
    odd = [a for item in circuit.data for a in item.params if abs(np.sin(2 * a)) > 1e-8]
    assert list(to_payload(circuit).circuit.angles) == odd


def built(*steps):
    circuit = QuantumCircuit(3)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize(
    "steps",
    [
        [("t", 0), ("cz", 0, 1), ("t", 0)],
        [("ry", 0.4, 0), ("swap", 0, 2), ("h", 2), ("ry", 0.4, 2)],
        [("cs", 0, 1), ("cx", 1, 2), ("cs", 1, 0)],
        [("ccx", 0, 1, 2), ("x", 0), ("ccx", 0, 1, 2)],
        [("rz", 0.3, 1), ("cx", 0, 1), ("rzz", -0.3, 0, 1)],
        [("rz", np.pi / 2 + 1e-4, 0), ("cz", 0, 1), ("rz", -1e-4, 0)],
        *(
            [(name, 0.3, 1, 0), ("h", 2), (name, quarters * np.pi / 2 - 0.3, 1, 0)]
            for name in ("rxx", "ryy", "rzz", "rzx")
            for quarters in (1, 2, 3)
        ),
    ],
)
def test_rotations_that_cancel_across_gates_are_replaced_with_a_notice(steps):
    with pytest.warns(Notice, match="Clifford as a whole"):
        payload = to_payload(built(*steps))
    assert payload.is_clifford
    assert Operator(to_qiskit(payload.circuit)).equiv(Operator(built(*steps)), atol=1e-9)


@pytest.mark.parametrize(
    "between", [("barrier", 0), ("cx", 1, 0), ("h", 0), ("rx", Parameter("a"), 2)]
)
def test_rotations_that_are_kept_apart_stay(between):
    assert not to_payload(built(("t", 0), between, ("tdg", 0))).is_clifford


def outcomes(checked):
    counts = AerSimulator(seed_simulator=1).run(checked.to_qiskit(), shots=50).result().get_counts()
    return checked.postselect(counts)


@pytest.mark.parametrize("backend", [None, "fake_manila"])
@pytest.mark.parametrize("seed", range(5))
def test_an_unmeasured_circuit_is_measured_as_it_was_before_transpiling(seed, backend):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(4)
    circuit.x(0)
    for _ in range(6):  # one qubit stays idle
        (circuit.cx, circuit.swap)[rng.random() < 0.3](*rng.permutation(3)[:2].tolist())
    (answer,) = Statevector(circuit).probabilities_dict()
    placed = transpile(circuit, FakeManilaV2(), seed_transpiler=seed)
    assert outcomes(cpc.protect(placed, 1, backend=backend, seed=1)) == {answer: 50}


def test_swaps_that_the_transpiler_took_out_still_count_and_place_nothing():
    circuit = transpile(built(("x", 0), ("swap", 0, 2), ("cx", 2, 1)), optimization_level=2)
    assert "swap" not in circuit.count_ops()
    assert not to_payload(circuit).placed
    assert outcomes(cpc.protect(circuit, 1, seed=1)) == {"110": 50}


def test_a_narrow_circuit_on_physical_qubits_stays_on_them():
    source = 'OPENQASM 3; include "stdgates.inc"; bit[2] c; x $0; cx $0, $1; cx $1, $2;'
    circuit = qasm3.loads(source + "c[0] = measure $0; c[1] = measure $2;")
    assert cpc.protect(circuit, 0, backend="fake_kolkata").input_qubits == (0, 1, 2)


def test_a_delay_in_dt_lasts_as_long_as_the_device_says():
    def waiting(*length):
        circuit = built(("x", 0), ("cx", 0, 1), ("delay", length[0], 0, length[1]), ("cx", 0, 1))
        circuit.measure_all()
        return circuit

    noise = cpc.Noise.from_backend("fake_manila")
    for backend in ("fake_manila", None):
        in_dt, in_seconds, none = (
            cpc.exact(cpc.protect(waiting(*length), 0, backend=backend), noise).logical_error
            for length in ((16_000, "dt"), (16_000 * FakeManilaV2().dt, "s"), (0, "dt"))
        )
        assert in_dt == pytest.approx(in_seconds)
        assert in_dt > none + 0.005
    (kept,) = cpc.protect(waiting(160, "dt"), 1).to_qiskit().get_instructions("delay")
    assert (kept.operation.duration, kept.operation.unit) == (160, "dt")


def test_a_scheduled_circuit_is_protected():
    circuit = built(("x", 0), ("cx", 0, 1), ("cx", 1, 2), ("x", 1))
    circuit.measure_all()
    timed = transpile(circuit, FakeManilaV2(), scheduling_method="alap", seed_transpiler=1)
    assert outcomes(cpc.protect(timed, 1, backend="fake_manila", seed=1)) == {"101": 50}
