"""Learned Pauli-Lindblad noise, against what Qiskit says that the same maps do."""

import numpy as np
import pytest
from oracles import assert_share
from qiskit import QuantumCircuit
from qiskit.providers import QubitProperties
from qiskit.quantum_info import (
    Clifford,
    Pauli,
    PauliLindbladMap,
    PauliList,
    QubitSparsePauli,
    QubitSparsePauliList,
)
from qiskit_ibm_runtime.results.noise_learner import LayerError, PauliLindbladError
from qiskit_ibm_runtime.results.noise_learner_v3 import NoiseLearnerV3Result, NoiseLearnerV3Results

import cpc
from cpc.noise.backends import fake_backend

DEVICE, LAYER = "fake_manila", [(0, 1), (3, 4)]
TERMS = [
    ("X", [0], 0.01),
    ("YZ", [0, 1], 0.02),
    ("XX", [1, 2], 0.03),  # onto a qubit that waits
    ("X", [2], 0.015),
    ("ZX", [2, 3], 0.025),
    ("XY", [1, 3], 0.04),  # across two gates
    ("XZ", [3, 4], 0.005),
]
MAP = PauliLindbladMap.from_sparse_list(TERMS, num_qubits=5)


def flawless():
    """The device with no noise of its own, and all two-qubit gates equally long."""
    backend = fake_backend(DEVICE).__class__()
    for name in ("sx", "x", "cx", "measure"):
        for properties in backend.target[name].values():
            properties.error = 0
            properties.duration = backend.target.dt * (1600 if name == "cx" else 160)
    backend.target.qubit_properties = [QubitProperties(t1=1e6, t2=1e6)] * 5
    return backend


def layer():
    circuit = QuantumCircuit(5)
    for pair in LAYER:
        circuit.cx(*pair)
    return circuit


def one_layer(backend, bits):
    """A layer between barriers, with one detector on the Z parity of `bits`."""
    circuit = QuantumCircuit(5, 5)
    circuit.x(range(5))
    circuit.barrier()
    circuit.compose(layer(), inplace=True)
    circuit.barrier()
    circuit.measure(range(5), range(5))
    return cpc.Checked.from_qiskit(circuit, [bits], bits=range(5), backend=backend, input="zero")


@pytest.mark.parametrize("site", ["after", "before"])
def test_a_layer_gets_back_every_fidelity_of_its_model(site):
    backend = flawless()
    noise = cpc.Noise.from_pauli_lindblad(MAP, backend, layers=[LAYER], site=site)
    for mask in range(1, 32):
        pauli = Pauli(f"{mask:05b}".replace("0", "I").replace("1", "Z"))
        pauli = pauli.evolve(Clifford(layer())) if site == "before" else pauli
        fidelity = MAP.pauli_fidelity(QubitSparsePauli.from_pauli(pauli))
        checked = one_layer(backend, [bit for bit in range(5) if mask >> bit & 1])
        assert cpc.exact(checked, noise).postselection == pytest.approx((1 + fidelity) / 2)


def test_crosstalk_reaches_the_sampler_stim_and_a_file(tmp_path):
    backend = flawless()
    cpc.Noise.from_pauli_lindblad(MAP, backend, layers=[LAYER]).save(tmp_path / "learned.parquet")
    noise, checked = cpc.Noise.load(tmp_path / "learned.parquet"), one_layer(backend, [1, 2, 3])
    # Of the terms, those that flip an odd number of the three bits.
    passing = (1 + np.exp(-2 * (0.015 + 0.025 + 0.005))) / 2
    assert cpc.exact(checked, noise).postselection == pytest.approx(passing)
    assert_share(cpc.sample(checked, noise, shots=10**5, seed=1).accepted, 10**5, passing)
    fired = checked.to_stim(noise).compile_detector_sampler(seed=1).sample(10**5)
    assert_share((~fired).sum(), 10**5, passing)


def test_the_result_of_the_runtime_learner_is_read_on_its_own_qubits():
    circuit = QuantumCircuit(3)
    circuit.cx(2, 1)
    error = PauliLindbladError(PauliList(["IIX", "XXI", "IXX"]), [0.01, 0.02, 0.03])
    backend = flawless()
    noise = cpc.Noise.from_pauli_lindblad([LayerError(circuit, [2, 1, 0], error)], backend)
    for bit, rate in ((0, 0.02), (1, 0.05)):
        rates = cpc.exact(one_layer(backend, [bit]), noise)
        assert rates.postselection == pytest.approx((1 + np.exp(-2 * rate)) / 2)


def test_the_results_of_the_newer_learner_are_read_on_the_qubits_of_their_boxes():
    circuit = QuantumCircuit(5)
    with circuit.box():
        circuit.cx(4, 3)
    generators = [QubitSparsePauliList.from_list([label]) for label in ("IX", "XZ")]
    results = NoiseLearnerV3Results(
        [NoiseLearnerV3Result.from_generators(generators, [0.01, 0.03])]
    )
    backend = flawless()
    noise = cpc.Noise.from_pauli_lindblad(results, backend, layers=circuit.data)
    for bit, rate in ((3, 0.01), (4, 0.03)):
        rates = cpc.exact(one_layer(backend, [bit]), noise)
        assert rates.postselection == pytest.approx((1 + np.exp(-2 * rate)) / 2)


def test_what_the_model_does_not_cover_keeps_its_calibration():
    learned = PauliLindbladMap.from_sparse_list([("XX", [0, 1], 0.05)], num_qubits=5)
    with pytest.warns(cpc.Notice, match="covers 1 of the 4 couplers .* keep their calibration"):
        noise = cpc.Noise.from_pauli_lindblad(learned, DEVICE)
    errors = []
    for chain in ([3, 4], [0, 1]):
        pair = QuantumCircuit(2)
        pair.cx(0, 1)
        checked = cpc.protect(pair, 0, backend=DEVICE, chain=chain)
        both = noise, cpc.Noise.from_backend(DEVICE)
        errors.append([cpc.exact(checked, each).logical_error for each in both])
    assert errors[0][0] == pytest.approx(errors[0][1])
    assert errors[1][0] > errors[1][1] + 0.03


def test_learned_noise_can_be_fitted():
    backend = flawless()
    noise = cpc.Noise.from_pauli_lindblad(MAP, backend, layers=[LAYER])
    checked = one_layer(backend, [1, 2])
    fitted = cpc.fit(noise, [(checked, (800_000, 10**6))])
    assert cpc.exact(checked, fitted).postselection == pytest.approx(0.8, abs=0.002)


@pytest.mark.parametrize(
    ("learned", "layers", "message"),
    [
        (MAP, None, "no layer of two-qubit gates"),
        (MAP, [[(0, 2)]], "has no coupler"),
        (MAP, [LAYER, LAYER], "1 models and 2 layers"),
        ("ZZ", None, "Cannot read learned noise"),
        (MAP.inverse(), [LAYER], "at least 0"),
    ],
)
def test_bad_models_are_refused(learned, layers, message):
    with pytest.raises(cpc.InputError, match=message):
        cpc.Noise.from_pauli_lindblad(learned, DEVICE, layers=layers)
