import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    random_circuit,
)
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from rotated import (
    SEARCH,
    SETTINGS,
    assert_keeps_the_output,
    clifford,
    doped,
    layered,
    mixed_circuit,
    regions_of,
    turn_all,
)

import cpc
from cpc.base.errors import Notice
from cpc.checks.checks import Side
from cpc.circuit.gather import gathered
from cpc.formats.from_qiskit import to_payload
from cpc.formats.to_qiskit import to_qiskit
from cpc.payloads.conjugated import conjugated_clifford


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
