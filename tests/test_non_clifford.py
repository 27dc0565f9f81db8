import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    CIRCUITS,
    CONNECTIVITIES,
    NESTED_KINDS,
    assert_share,
    measured_qubits,
    needs_circuits,
    random_circuit,
    stim_counts,
)
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import cpc
from cpc.base.errors import Notice
from cpc.checks.checks import Side
from cpc.checks.cuts import find_regions
from cpc.checks.gather import gathered
from cpc.checks.request import Request
from cpc.circuit.from_qiskit import to_payload
from cpc.circuit.to_qiskit import to_qiskit
from cpc.payloads.clifford import random_clifford
from cpc.payloads.conjugated import conjugated_clifford

SEARCH = {"select": "search", "noise": cpc.Noise.uniform(3e-3, readout=0.01), "effort": 0.02}
SETTINGS = [{}, {"connectivity": "line"}, {"backend": "fake_kingston"}]
REFUSED = ("qec_sm_n5", "vqe_uccsd_n4")
FILES = [p for p in sorted(CIRCUITS.glob("qasmbench/*.qasm")) if not p.stem.startswith(REFUSED)]


def distribution(circuit):
    """By the value of the classical bits, simulated by Qiskit on the qubits that are used."""
    measured, bare = measured_qubits(circuit), []
    for item in circuit.data:
        if item.name not in ("measure", "barrier", "delay"):
            bare.append((item.operation, [circuit.find_bit(q).index for q in item.qubits]))
    used = sorted({*measured.values(), *(wire for _, wires in bare for wire in wires)})
    compact = QuantumCircuit(len(used))
    for operation, wires in bare:
        compact.append(operation, [used.index(wire) for wire in wires])
    chances = Statevector(compact.decompose("box")).probabilities(
        [used.index(wire) for wire in measured.values()]
    )
    weights = 1 << np.array(list(measured))
    return {
        int((index >> np.arange(len(weights)) & 1) @ weights): chances[index]
        for index in np.flatnonzero(chances > 1e-14)
    }


def distance(first, second):
    return sum(abs(first.get(key, 0) - second.get(key, 0)) for key in {*first, *second}) / 2


def assert_keeps_the_output(ideal, checked, values=None):
    """Every shot passes, with the distribution of `ideal`."""
    circuit = checked.to_qiskit()
    outcomes = distribution(circuit.assign_parameters(values or {}))
    kept = {}
    for value, chance in outcomes.items():
        (key,) = checked.postselect({format(value, f"0{circuit.num_clbits}b"): 1})
        key = int(key.replace(" ", ""), 2)
        kept[key] = kept.get(key, 0) + chance
    assert distance(kept, distribution(ideal)) < 1e-9


def clifford(qubits, seed):
    return to_qiskit(random_clifford(qubits, np.random.default_rng(seed)).circuit)


def turn_all(circuit, seed=0):
    """A layer of rotations that no Pauli commutes with."""
    for qubit, angles in enumerate(np.random.default_rng(seed).uniform(0.2, 1.3, (99, 3))):
        if qubit < circuit.num_qubits:
            circuit.u(*angles, qubit)


def mixed_circuit(qubits, seed):
    """Clifford stretches, with single rotations, whole layers or barriers between them."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for part in range(rng.integers(1, 5)):
        if rng.random() < 0.4:
            turn_all(circuit, seed + part)
        circuit.compose(random_circuit(qubits, rng.integers(60), seed + part), inplace=True)
        for name in rng.choice(["t", "rx", "ry", "rzz", "rxx", "rzx", "barrier"], rng.integers(4)):
            wires = rng.permutation(qubits)[: 1 + (len(name) > 2)].tolist()
            angle = [rng.uniform(0.1, 1.4)] * name.startswith("r")
            getattr(circuit, name)(*angle, *wires)
    circuit.measure_all()
    return circuit


def layered(qubits, stretches):
    circuit = QuantumCircuit(qubits)
    for seed in range(stretches):
        turn_all(circuit, seed)
        circuit.compose(clifford(qubits, seed), inplace=True)
    circuit.measure_all()
    return circuit


def doped(qubits, t_gates):
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    for number in range(t_gates):
        circuit.compose(random_circuit(qubits, 40, number, line=True), inplace=True)
        circuit.t(number % qubits)
    circuit.compose(random_circuit(qubits, 40, 99, line=True), inplace=True)
    circuit.measure_all()
    return circuit


def regions_of(circuit, kind="two_sided", **options):
    """For each region, its two-qubit gates and its right side."""
    payload = gathered(to_payload(circuit))
    found = find_regions(payload, Request(checks=1, kind=kind, **options))
    return [(len(payload.circuit[r.start : r.stop].pairs), r.right) for r in found]


@pytest.mark.parametrize("where", SETTINGS, ids=str)
@pytest.mark.parametrize("kind", NESTED_KINDS)
@settings(max_examples=4)
@given(st.integers(2, 4), st.integers(1, 3), st.integers(0, 10**6), st.booleans())
def test_random_circuits_keep_their_output(kind, where, qubits, checks, seed, search):
    circuit, options = mixed_circuit(qubits, seed), SEARCH if search else {}
    checked = cpc.protect(circuit, checks, kind=kind, seed=seed, **where, **options)
    assert_keeps_the_output(circuit, checked)


@pytest.mark.parametrize("select", [{}, SEARCH], ids=["random", "search"])
@pytest.mark.parametrize("connectivity", CONNECTIVITIES)
@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_several_regions_share_their_check_qubits(kind, connectivity, select):
    circuit, options = layered(4, 3), {"kind": kind, "connectivity": connectivity}
    assert len(regions_of(circuit, **options)) == 3
    checked = cpc.protect(circuit, 3, seed=1, **options, **select)
    assert checked.circuit.num_qubits == 4 + 3 * (1 + (kind == "flagged"))
    assert_keeps_the_output(circuit, checked)
    noise = cpc.Noise.uniform(1e-3)
    unchecked = cpc.exact(cpc.protect(circuit, 0), noise).logical_error
    assert cpc.exact(checked, noise, tolerance=0.02).logical_error < unchecked


def assert_file_keeps_its_output(path, **options):
    circuit = cpc.load(path)
    checked = cpc.protect(circuit, 2, seed=1, **options)
    assert checked.checks == 2
    if circuit.num_qubits <= 10:
        assert_keeps_the_output(circuit, checked)
        return
    assert stim_counts(checked, 64) == (64, 0)
    simulator = AerSimulator(method="stabilizer", seed_simulator=1)
    ours, ideal = (simulator.run(c, shots=60).result() for c in (checked.to_qiskit(), circuit))
    counts = checked.postselect(ours.get_counts())
    assert sum(counts.values()) == 60
    assert set(counts) == set(ideal.get_counts())


@needs_circuits
@pytest.mark.parametrize(("number", "path"), list(enumerate(FILES)), ids=[p.stem for p in FILES])
def test_real_circuits_keep_their_output(number, path):
    options = SEARCH if number % 2 else {}
    kind, connectivity = NESTED_KINDS[number % 3], CONNECTIVITIES[number // 2 % 2]
    assert_file_keeps_its_output(path, kind=kind, connectivity=connectivity, **options)


@needs_circuits
@pytest.mark.slow
@pytest.mark.parametrize("select", [{}, SEARCH], ids=["random", "search"])
@pytest.mark.parametrize("where", SETTINGS, ids=str)
@pytest.mark.parametrize("kind", NESTED_KINDS)
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_real_circuits_keep_their_output_in_every_setting(path, kind, where, select):
    assert_file_keeps_its_output(path, kind=kind, **where, **select)


def test_checks_span_a_few_rotations():
    circuit = doped(6, 2)
    assert regions_of(circuit) == [(len(to_payload(circuit).circuit.pairs), Side.RIGHT)]


def test_only_a_final_region_is_one_sided():
    assert [side for _, side in regions_of(layered(5, 2), "one_sided")] == [2, 0]
    circuit = to_qiskit(conjugated_clifford(5, np.random.default_rng(0)).circuit)
    circuit.measure_all()
    assert regions_of(circuit, "one_sided") == [(circuit.count_ops()["cx"], Side.RIGHT)]


def test_a_stretch_too_short_to_gain_is_left_out():
    circuit = QuantumCircuit(6)
    circuit.cx([0, 2, 4], [1, 3, 5])
    circuit.compose(layered(6, 1), inplace=True)
    bulk = clifford(6, 0).count_ops()["cx"]
    with pytest.warns(Notice, match=f"one region .* {bulk} of the payload's {bulk + 3} two-qubit"):
        assert regions_of(circuit) == [(bulk, Side.RIGHT)]


def staircase(qubits):
    """Each wire turns just before its first gate and just after its last."""
    circuit = QuantumCircuit(qubits)
    circuit.u(0.3, 0.4, 0.5, 0)
    for qubit in range(1, qubits):
        circuit.u(0.3, 0.4, 0.5, qubit)
        for _ in range(9):
            circuit.cx(qubit - 1, qubit)
        circuit.u(0.6, 0.7, 0.8, qubit - 1)
    return circuit


def test_rotations_listed_among_the_bulk_do_not_cut_it():
    assert regions_of(staircase(5)) == [(36, Side.RIGHT)]


@given(st.integers(2, 5), st.integers(0, 10**6))
def test_gathering_keeps_every_gate_and_its_order_on_each_wire(qubits, seed):
    payload = to_payload(mixed_circuit(qubits, seed))
    before, after = (circuit_to_dag(to_qiskit(p.circuit)) for p in (payload, gathered(payload)))
    assert before == after


def test_no_check_leaves_the_circuit_unchecked_with_a_notice():
    single, shallow = QuantumCircuit(1), QuantumCircuit(3)
    turn_all(single)
    for seed in range(8):
        turn_all(shallow, seed)
        shallow.cx([0, 1], [1, 2])
    for circuit in (single, shallow):
        circuit.measure_all()
        with pytest.warns(Notice, match="so it is left unchecked"):
            checked = cpc.protect(circuit, 2)
        assert (checked.checks, checked.to_qiskit().num_qubits) == (0, circuit.num_qubits)
        assert_keeps_the_output(circuit, checked)
    with pytest.warns(Notice, match="so it is left unchecked"):
        assert cpc.protect(single, 2, **SEARCH).checks == 0


def boxed(tail):
    """The circuit without and with two boxes, whose gates do not fit a line."""
    plain, marked = QuantumCircuit(5), QuantumCircuit(5)
    for wires, seed in (([0, 2, 4], 1), ([4, 1, 0, 3], 2)):
        body = random_circuit(len(wires), 16, seed)
        body.barrier()
        body.t(0)
        for circuit in (plain, marked):
            turn_all(circuit, seed)
            circuit.cx([0, 1, 3], [3, 4, 1])
        plain.compose(body, wires, inplace=True)
        marked.box(body, wires, [])
    for circuit in (plain, marked):
        if tail:
            circuit.h(0)
        circuit.measure_all()
    return plain, marked


@pytest.mark.parametrize("tail", [False, True])
def test_boxes_are_the_regions(tail):
    sizes = [len(to_payload(random_circuit(n, 16, s)).circuit.pairs) for n, s in ((3, 1), (4, 2))]
    last = Side.RIGHT if tail else Side.CLASSICAL
    assert regions_of(boxed(tail)[1], "one_sided") == [(sizes[0], Side.RIGHT), (sizes[1], last)]


@pytest.mark.parametrize("select", [{}, SEARCH], ids=["random", "search"])
@pytest.mark.parametrize("where", SETTINGS, ids=str)
def test_boxed_circuits_keep_their_output(where, select):
    plain, marked = boxed(tail=False)
    checked = cpc.protect(marked, 2, seed=1, **where, **select)
    assert checked.checks == 2
    assert_keeps_the_output(plain, checked)


def test_a_box_still_holds_its_gates_after_routing():
    circuit = QuantumCircuit(4)
    circuit.cz([0, 0, 0, 1], [1, 2, 3, 3])
    with circuit.box():
        circuit.cy([0, 1, 2, 3], [2, 3, 1, 0])
    circuit.cz([0, 1], [3, 2])
    payload = cpc.protect(circuit, 1, connectivity="line").payload
    inside = to_qiskit(payload.circuit[slice(*payload.boxes[0])]).count_ops()
    assert payload.swaps > 1
    assert (inside["cy"], "cz" in inside) == (4, False)


def test_checks_of_a_box_touch_only_its_qubits():
    circuit = QuantumCircuit(5)
    circuit.cx(3, 4)
    with circuit.box():
        circuit.cx(0, 2)
    pairs = cpc.protect(circuit, 6, kind="two_sided", seed=1).circuit.pairs
    assert set(pairs[pairs[:, 0] >= 5, 1]) == {0, 2}


def test_a_box_without_a_valid_check_is_named():
    circuit = QuantumCircuit(2)
    with circuit.box():
        circuit.cx(0, 1)
    with circuit.box():
        turn_all(circuit)
    with pytest.warns(Notice, match="Box 2 of 2 is left unchecked"):
        assert cpc.protect(circuit, 2, kind="two_sided").checks == 2


@pytest.mark.parametrize("select", [{}, SEARCH], ids=["random", "search"])
@pytest.mark.parametrize("where", SETTINGS, ids=str)
def test_parameters_can_be_bound_afterwards(where, select):
    a, b = Parameter("a"), Parameter("b")
    circuit = QuantumCircuit(3)
    circuit.ry(a, range(3))
    circuit.compose(clifford(3, 1), inplace=True)
    circuit.rzz(2 * a - b, 0, 2)
    circuit.compose(clifford(3, 2), inplace=True)
    circuit.u(b, a, 0.3, 1)
    circuit.measure_all()
    checked = cpc.protect(circuit, 2, seed=1, **where, **select)
    assert checked.checks == 2
    for values in ({a: 0.4, b: 1.9}, {a: np.pi / 2, b: 0}):
        assert_keeps_the_output(circuit.assign_parameters(values), checked, values)
    assert cpc.exact(checked, SEARCH["noise"], tolerance=0.02).bound


def aer_outcomes(checked, two_qubit):
    """Acceptance, and the distribution that post-selection leaves, from Aer's density matrix."""
    circuit, model = checked.to_qiskit(), NoiseModel()
    wires = [wire for _, wire in sorted(measured_qubits(circuit).items())]
    bare = circuit.copy_empty_like()
    for item in circuit.data:
        if len(item.qubits) == 2 and item.name != "barrier":
            # A copy: Aer misreads the read-only matrices that Qiskit shares between gates.
            bare.unitary(np.array(item.operation.to_matrix()), item.qubits)
        elif item.name != "measure":
            bare.append(item)
    bare.save_probabilities(wires)
    model.add_all_qubit_quantum_error(depolarizing_error(16 / 15 * two_qubit, 2), "unitary")
    simulator = AerSimulator(method="density_matrix", noise_model=model, max_parallel_threads=1)
    chances = simulator.run(bare).result().data()["probabilities"]
    counts = {format(v, f"0{len(wires)}b"): round(p * 10**12) for v, p in enumerate(chances)}
    kept = checked.postselect(counts)
    total = sum(kept.values())
    return total / 10**12, {int(key, 2): count / total for key, count in kept.items()}


def conjugated(qubits):
    circuit = to_qiskit(conjugated_clifford(qubits, np.random.default_rng(2)).circuit)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize(
    "options",
    [{}, {"kind": "two_sided"}, {"connectivity": "line", **SEARCH}],
    ids=["one_sided", "two_sided", "searched"],
)
@pytest.mark.parametrize(
    "circuit", [conjugated(4), doped(4, 2), layered(4, 2)], ids=["conjugated", "doped", "layered"]
)
def test_aer_confirms_the_acceptance_the_gain_and_the_bound(circuit, options):
    ideal, noise = distribution(circuit), cpc.Noise.uniform(3e-3)
    checked = cpc.protect(circuit, 3, seed=1, **options)
    rates, (acceptance, output) = cpc.exact(checked, noise), aer_outcomes(checked, 3e-3)
    assert rates.postselection == pytest.approx(acceptance, rel=1e-7)
    assert rates.bound
    assert 0 < distance(output, ideal) <= rates.logical_error
    unchecked = aer_outcomes(cpc.protect(circuit, 0), 3e-3)[1]
    assert distance(output, ideal) < 0.8 * distance(unchecked, ideal)
    sampled = cpc.sample(checked, noise, 100_000, seed=1)
    assert sampled.bound
    assert_share(sampled.accepted, sampled.shots, acceptance)


def test_the_bound_counts_a_fault_that_only_reverses_a_rotation():
    """A Z between the two turns flips no bit by itself, but they no longer cancel."""
    circuit = QuantumCircuit(2)
    circuit.rx(np.pi / 4, 0)
    circuit.cz(0, 1)
    circuit.rx(-np.pi / 4, 0)
    circuit.measure_all()
    rates = cpc.exact(cpc.protect(circuit, 0), cpc.Noise.uniform({"IZ": 0.1}))
    assert rates.bound
    assert rates.logical_error == pytest.approx(0.1)  # in truth the 1 appears in half of those


def test_clifford_payloads_give_no_bound_and_no_notice():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not cpc.exact(cpc.protect(clifford(3, 1), 2), SEARCH["noise"]).bound


def test_stim_export_refuses_rotations():
    with pytest.raises(cpc.InputError, match="not Clifford"):
        cpc.protect(doped(3, 1), 2).to_stim()
