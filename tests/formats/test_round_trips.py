"""Random circuits through each format, the files that cpc writes, and damaged files."""

import contextlib
import io
import re

import numpy as np
import pytest
import stim
from oracles import qiskit_to_stim, random_circuit
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import PauliGate, StatePreparation
from qiskit.circuit.random import random_circuit as any_gates
from qiskit.quantum_info import Operator, random_statevector

import cpc
from cpc.base.errors import Notice
from cpc.formats.files import load_payload
from cpc.formats.to_qiskit import to_qiskit
from cpc.formats.write import qasm_text, qpy_bytes


def newest_qpy(circuit):
    qpy.dump(circuit, file := io.BytesIO())
    return file.getvalue()


WRITERS = {
    "two.qasm": lambda circuit: qasm2.dumps(circuit).encode(),
    "three.qasm": lambda circuit: qasm_text(circuit).encode(),
    "oldest.qpy": qpy_bytes,
    "newest.qpy": newest_qpy,
}


@pytest.fixture
def saved(tmp_path):
    def saved(circuit, name):
        (tmp_path / name).write_bytes(WRITERS[name](circuit))
        return tmp_path / name

    return saved


def unitary(path):
    return Operator(to_qiskit(load_payload(path).circuit))


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("seed", range(8))
def test_a_random_circuit_keeps_its_unitary_and_its_measurements(saved, name, seed):
    rng, gates = np.random.default_rng(seed), any_gates(4, 5, max_operands=3, seed=seed)
    circuit = QuantumCircuit(4, 4).compose(gates)
    qubits, clbits = (rng.permutation(4)[:3].tolist() for _ in range(2))
    circuit.measure(qubits, clbits)
    payload = load_payload(saved(circuit, name))
    assert Operator(to_qiskit(payload.circuit)).equiv(Operator(gates), atol=1e-7)
    assert (list(payload.measured), list(payload.clbits)) == (qubits, clbits)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_stim_circuit_keeps_its_unitary(tmp_path, seed):
    circuit = random_circuit(4, 60, seed)
    qiskit_to_stim(circuit)[0].without_noise().to_file(tmp_path / "a.stim")
    assert unitary(tmp_path / "a.stim").equiv(Operator(circuit))


@pytest.mark.parametrize("backend", [None, "fake_manila", "fake_sherbrooke"])
def test_cpc_reads_the_files_that_it_writes(tmp_path, backend):
    circuit = QuantumCircuit(3)
    circuit.reset(0)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.delay(35.6, 1, "ns")
    circuit.cx(1, 2)
    circuit.measure_all()
    checked = cpc.protect(circuit, 1, backend=backend, seed=1)
    paths = checked.save(tmp_path)

    def listed(circuit):
        return [
            (item.name, item.params, getattr(item.operation, "unit", None), bits)
            for item in circuit.data
            if (bits := [circuit.find_bit(bit).index for bit in (*item.qubits, *item.clbits)])
        ]

    for form in ("qasm", "qpy"):
        assert listed(cpc.load(paths[form])) == listed(checked.to_qiskit())
        assert load_payload(paths[form]).placed == bool(backend)
    assert ("$" in paths["qasm"].read_text()) == bool(backend)
    assert paths["qpy"].read_bytes()[6] == qpy.QPY_COMPATIBILITY_VERSION


@pytest.mark.parametrize(
    "angles", [ParameterVector("t", 12), [Parameter(name) for name in ("a", "b c", "x", "θ")]]
)
def test_a_list_binds_the_parameters_of_a_written_file_in_the_same_order(saved, angles):
    circuit, values = QuantumCircuit(2), np.arange(len(angles)) / 7
    for i, angle in enumerate(angles):
        (circuit.rx, circuit.ry, circuit.rz)[i % 3](angle, i % 2)
    expected = Operator(circuit.assign_parameters(values))
    read = [cpc.load(saved(circuit, name)) for name in ("three.qasm", "oldest.qpy")]
    for other in (*read, qasm3.loads(qasm_text(circuit))):
        assert Operator(other.assign_parameters(values)).equiv(expected)


def test_every_function_of_a_parameter_is_read_back(saved):
    a, circuit = Parameter("a"), QuantumCircuit(1)
    functions = ("sin", "cos", "tan", "arcsin", "arccos", "arctan", "exp", "log", "abs", "sign")
    for angle in (a**2, 2**a, -(a**0.5), 1 / (a + 1), *(getattr(a, f)() for f in functions)):
        circuit.rz(angle, 0)
    read = cpc.load(saved(circuit, "three.qasm"))
    ours, theirs = ([i.params[0] for i in c.assign_parameters([0.3])] for c in (read, circuit))
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("wrapped", [False, True])
def test_qpy_keeps_the_inverse_of_a_state_preparation(saved, wrapped):
    inner = QuantumCircuit(2)
    inner.append(StatePreparation(random_statevector(4, seed=1)).inverse(), [1, 0])
    circuit = QuantumCircuit(2).compose(inner, wrap=wrapped)
    assert unitary(saved(circuit, "newest.qpy")).equiv(Operator(circuit))


@pytest.mark.parametrize("name", ["two.qasm", "three.qasm"])
@pytest.mark.parametrize("gate", [PauliGate("XY"), StatePreparation([0.5, 0.5j, -0.5, 0.5])])
def test_gates_that_qiskit_writes_and_cannot_read_are_read(saved, name, gate):
    circuit = QuantumCircuit(2)
    circuit.append(gate, [1, 0])
    assert unitary(saved(circuit, name)).equiv(Operator(circuit))


def test_delays_whose_unit_qpy_lost_are_pointed_out(saved):
    circuit = QuantumCircuit(1)
    circuit.delay(100, 0, "ns")
    with pytest.warns(Notice, match="read in dt"):
        cpc.load(saved(circuit, "newest.qpy"))
    circuit.delay(0.5, 0, "us")
    with pytest.raises(cpc.InputError, match="as OpenQASM 3"):
        cpc.load(saved(circuit, "newest.qpy"))


def test_a_delay_in_openqasm_2_leaves_the_later_definitions_alone(saved):
    circuit = QuantumCircuit(2)
    circuit.delay(16, 0)
    circuit.iswap(0, 1)
    circuit.dcx(0, 1)
    with pytest.warns(Notice, match="read in dt"):
        assert unitary(saved(circuit, "two.qasm")).equiv(Operator(circuit))


def test_delays_of_several_lengths_survive_openqasm_2(saved):
    circuit = QuantumCircuit(2)
    for length in (16, 32, 16, 48):
        circuit.delay(length, 0)
        circuit.cx(0, 1)
    path = saved(circuit, "two.qasm")
    assert cpc.load(path) == circuit
    path.write_text(path.read_text().replace("(48.0)", "(1e999)"))
    with pytest.raises(cpc.InputError, match="infinity"):
        cpc.load(path)


_STIM = "R 0\nRX 1\nREPEAT 2 {\nCX 0 1\nH_YZ 2\n}\nMX !0\nMR 1\nM !2\nDETECTOR rec[-1]\n"
SAMPLES = {
    "stim.stim": _STIM,
    "stim.qasm": stim.Circuit(_STIM).to_qasm(open_qasm_version=3),
    "two.qasm": 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\nopaque delay(t) a;\n'
    "gate g(t) a,b { rz(1/t) a; cx a,b; u0(2) a; }\nreset q;\ng(pi/2) q[0],q[1];\ndelay(8) q[0];\n"
    "barrier q;\nu3(1,2^2,ln(3)) q[1];\nmeasure q -> c;\n",
    "three.qasm": "OPENQASM 3.0;\nconst int n = 2;\ninput float a;\nqubit[n] q;\nbit[2] c;\n"
    "gate g(t) a, b { rz(1/t) a; ctrl @ x a, b; }\nfor int i in [0:1] { rx(a**2) q[i]; }\n"
    "box { pow(2) @ s q[0]; }\ng(0.5) q[0], q[1];\ndelay[16dt] q[1];\nlet r = q[0:1];\n"
    "barrier r[0], r[1];\nc[0] = measure q[0];\n",
}
_ODD = ["0", "-1", "1e999", "99999999999", "0.5", "", "é", "$1", "{", "}", "(", "]", ";", "\n", '"']


def damaged(text, rng):
    words = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.integers(1, 3)):
        pool = (_ODD, words)[rng.integers(2)]
        at = rng.integers(len(words))
        words[at : at + rng.integers(3)] = [pool[rng.integers(len(pool))]]
    return "".join(words)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_payload_or_an_input_error(tmp_path, capfd, name):
    rng, path, read = np.random.default_rng(1), tmp_path / name, 0
    for text in (SAMPLES[name], *(damaged(SAMPLES[name], rng) for _ in range(80))):
        path.write_text(text)
        with contextlib.suppress(cpc.InputError):
            read += load_payload(path).num_qubits > 0
        assert read
    assert read < 75
    assert capfd.readouterr().err == ""


def test_a_qpy_file_that_is_cut_short_is_refused(saved):
    path = saved(random_circuit(3, 10, seed=1, measure=True), "oldest.qpy")
    data = path.read_bytes()
    for length in range(1, len(data) - 30, 7):
        path.write_bytes(data[:length])
        with pytest.raises(cpc.InputError, match="not readable QPY"):
            cpc.load(path)
