"""Devices whose couplers differ in their gate, or whose gates end between two ticks."""

from functools import cache

import numpy as np
import pytest
from oracles import (
    assert_acts_as_payload,
    assert_agrees,
    detector_counts,
    random_circuit,
)
from qiskit import QuantumCircuit
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import cpc
from cpc.analysis.tally import tally
from cpc.circuit.circuit import FIRST, GATE, NONE, SECOND
from cpc.formats.to_qiskit import to_qiskit
from cpc.hardware.aer import Aer
from cpc.hardware.emulator import Emulator
from cpc.hardware.runs import Run
from cpc.hardware.submit import validate
from cpc.noise.backends import fake_backend, to_device

backend = cache(fake_backend)


@pytest.mark.parametrize("kind", ["one_sided", "flagged", "spacetime", "readout"])
def test_a_circuit_spans_couplers_of_both_kinds(kind):
    cairo, payload = backend("fake_cairo"), random_circuit(7, 60, 2, line=True, measure=True)
    checked = cpc.protect(payload, 2, kind=kind, backend="fake_cairo", seed=1)
    circuit = checked.to_qiskit()
    assert {"cx", "ecr"} <= set(circuit.count_ops())
    assert is_isa_circuit(circuit, cairo.target) == ""
    validate([Run(checked, 1)], cairo, to_device("fake_cairo"))
    assert_acts_as_payload(payload, checked)
    noise = cpc.Noise.from_backend("fake_cairo")
    counts = detector_counts(checked.to_stim(noise), 10**5)
    assert_agrees(cpc.sample(checked, noise, 10**5, seed=1), *counts, 10**5)


@pytest.mark.parametrize("connectivity", ["line", "all_to_all"])
def test_each_gate_has_the_error_of_its_own_coupler(connectivity):
    noise, target = cpc.Noise.from_backend("fake_cairo"), backend("fake_cairo").target
    device = noise.device
    if connectivity == "all_to_all":
        device = device.all_to_all(_mixed_chain(device), 5)
    reported = {(name, p.error) for name in ("cx", "ecr") for p in target[name].values()}
    names = np.where(device.edge_gate == min(device.edge_gate), *device.gate_names)
    assert set(zip(names, device.edge_error, strict=True)) <= reported
    assert set(names) == {"cx", "ecr"}


def _mixed_chain(device):
    """The best four qubits in a row whose couplers are not all of one kind."""
    near, gate = device.neighbours, device.edge_gate[device.links]
    paths = [[a, b] for a in range(device.num_qubits) for b in near[a]]
    for _ in range(2):
        paths = [[*path, q] for path in paths for q in near[path[-1]] if q not in path]
    mixed = [path for path in paths if len(set(gate[path[:-1], path[1:]])) > 1]
    return min(mixed, key=lambda path: device.coupler_pauli_error[path[:-1], path[1:]].sum())


def test_aer_gives_noise_to_both_kinds_of_gate():
    noise = cpc.Noise.from_backend("fake_cairo")
    chain = _mixed_chain(noise.device)
    payload = QuantumCircuit(4)
    payload.x(0)
    payload.cx([0, 1, 2] * 3, [1, 2, 3] * 3)
    payload.measure_all()
    checked = cpc.protect(payload, 0, backend=noise.device, chain=chain, error="outcome")
    ops = checked.circuit.ops
    assert len(set(ops[ops[:, SECOND] != NONE, GATE])) == 2
    aer, run = Aer(backend("fake_cairo")), Run(checked, 20_000, twirls=2)
    model, _ = aer._noise(sorted(set(ops[:, FIRST].tolist())))
    assert {"cx", "ecr"} <= set(model.noise_instructions)
    first, second = (tally(checked, source(run)) for source in (aer, Emulator(noise, seed=1)))
    # Aer's relaxation is not twirled, and hits these excited qubits a little harder.
    assert first.errors == pytest.approx(second.errors, rel=0.25)


@pytest.mark.parametrize("options", [{}, {"twirls": 2, "decoupling": True}])
def test_with_the_real_gate_lengths_wires_keep_in_step_and_readout_is_aligned(options):
    target, device = backend("fake_prague").target, to_device("fake_prague")
    payload = random_circuit(4, 60, 1, measure=True)
    run = Run(cpc.protect(payload, 2, kind="one_sided", backend=device, seed=1), 1, **options)
    for variant, _ in run.variants(device):
        circuit = to_qiskit(variant, (("c", run.width),), native=True, dt=device.dt)
        clock = np.zeros(device.num_qubits, dtype=int)
        for item in circuit.data:
            wires = [circuit.find_bit(q).index for q in item.qubits]
            [start] = set(clock[wires])
            if item.name == "delay":
                clock[wires] += item.operation.duration
            elif item.name != "barrier":
                assert start % target.acquire_alignment == 0
                clock[wires] += round(target[item.name][tuple(wires)].duration / target.dt)
        assert len(set(clock[clock > 0])) == 1
