"""Seeded calls whose results a release promises to keep. They use public names alone."""

import hashlib
import itertools

import numpy as np
from qiskit import QuantumCircuit

import cpc


def payload(qubits=6, layers=8, *, far=False, rotations=False, measure=True):
    rng, circuit = np.random.default_rng(qubits), QuantumCircuit(qubits)
    for layer in range(layers):
        for qubit in range(qubits):
            getattr(circuit, ("h", "s", "sx")[rng.integers(3)])(qubit)
        for qubit in range(layer % 2, qubits - 1, 2):
            circuit.cx(qubit, qubit + 1)
        if far:
            circuit.cz(layer % 2, qubits - 1)
        if rotations and layer % 4 == 3:
            circuit.rz(0.3, layer % qubits)
    if measure:
        circuit.measure_all()
    return circuit


def calls():
    """By name, the payload and the options of `cpc.protect`."""
    kinds = ("one_sided", "two_sided", "flagged", "readout", "spacetime")
    places = {
        "all_to_all": {},
        "line": {"connectivity": "line"},
        "device": {"backend": "fake_kolkata"},
        "device_line": {"backend": "fake_kolkata", "connectivity": "line"},
    }
    for kind, (place, options), select in itertools.product(
        kinds, places.items(), ("random", "search")
    ):
        if (kind, select) != ("readout", "search"):
            own = options | {"kind": kind, "select": select, "checks": 1 + (kind != "readout")}
            yield f"{kind}-{place}-{select}", (payload(far=place.endswith("line")), own)
    for kind in ("one_sided", "two_sided", "spacetime"):
        yield f"{kind}-rotations", (payload(rotations=True), {"kind": kind, "checks": 2})
    yield "state", (payload(measure=False), {"kind": "two_sided", "checks": 3})


def result(circuit, options):
    """A digest of the exported circuit, its sampled counts, and its exact rates."""
    noise = cpc.Noise.uniform(two_qubit=0.004, one_qubit=0.0005, readout=0.01)
    if "backend" in options:
        noise = cpc.Noise.from_backend(options["backend"])
    checked = cpc.protect(circuit, noise=noise, effort=0.2, seed=5, **options)
    exported = checked.to_qiskit()
    gates = [
        (
            item.name,
            [exported.find_bit(bit).index for bit in (*item.qubits, *item.clbits)],
            *tuple(round(float(value), 9) for value in item.params),
        )
        for item in exported.data
    ]
    sampled, exact = cpc.sample(checked, noise, 20_000, seed=2), cpc.exact(checked, noise)
    return {
        "circuit": hashlib.sha256(repr(gates).encode()).hexdigest()[:16],
        "counts": [sampled.accepted, sampled.errors],
        "exact": [exact.postselection, exact.logical_error],
    }
