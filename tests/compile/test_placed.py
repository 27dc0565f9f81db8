"""Circuits that the user placed and fenced: barriers bound the schedule, and dead parts work."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

import cpc
from cpc.noise.backends import to_device

DEVICE = "fake_manila"
IDLE = cpc.Noise.from_backend(DEVICE, scale={"gate": 0, "readout": 0})


def flip_after(nanoseconds, qubit):
    return -np.expm1(-nanoseconds * 1e-9 / IDLE.device.t1[qubit]) / 2


def fenced(early, barriers=True):
    """Qubit 1 waits 20 µs. Qubit 0 is flipped before that or after, and is the detector."""
    circuit = QuantumCircuit(2, 2)
    circuit.x([0, 1] if early else [1])
    if barriers:
        circuit.barrier()
    circuit.delay(20, 1, unit="us")
    if barriers:
        circuit.barrier()
    if not early:
        circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    checked = cpc.Checked.from_qiskit(circuit, [[0]], backend=DEVICE, input="zero")
    return 1 - cpc.exact(checked, IDLE).postselection


def test_no_gate_crosses_a_barrier_to_shorten_a_wait():
    assert fenced(early=True) == pytest.approx(flip_after(20_000, 0), rel=0.01)
    assert fenced(early=True, barriers=False) == 0


def test_a_qubit_that_waits_in_zero_behind_a_barrier_takes_no_harm():
    assert fenced(early=False) == 0


def with_coupler(error):
    device = to_device(DEVICE)
    own = (np.sort(device.edges) == (1, 2)).all(axis=1)
    error = np.median(device.edge_error[~own]) if error is None else error
    return replace(device, edge_error=np.where(own, error, device.edge_error))


def across(width=5):
    circuit = QuantumCircuit(width, 2)
    circuit.cx(1, 2)
    circuit.measure([1, 2], [0, 1])
    return circuit


@pytest.mark.parametrize(
    "make",
    [
        lambda device: cpc.Checked.from_qiskit(across(), [[1]], backend=device, input="zero"),
        lambda device: cpc.protect(across(), 0, backend=device),
        lambda device: cpc.protect(across(), 1, kind="spacetime", backend=device, seed=1),
    ],
)
def test_a_dead_coupler_that_the_user_chose_gets_a_notice_and_the_median(make):
    dead, typical = with_coupler(1.0), with_coupler(None)
    with pytest.warns(cpc.Notice, match="coupler 1-2, .* lists as dead"):
        checked = make(dead)
    assert [1, 2] in np.sort(checked.circuit.pairs).tolist()
    found, expected = (cpc.exact(checked, cpc.Noise.from_backend(d)) for d in (dead, typical))
    assert found == expected


def test_a_circuit_that_cpc_places_avoids_the_dead_coupler():
    checked = cpc.protect(across(3), 0, backend=with_coupler(1.0))
    assert [1, 2] not in np.sort(checked.circuit.pairs).tolist()
