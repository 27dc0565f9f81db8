"""Measurement bases, against Qiskit's Clifford algebra."""

from itertools import combinations

import numpy as np
import pytest
from primitives import hopping
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli

from cpc.analysis.bases import measurement_bases
from cpc.circuit.paulis import from_labels
from cpc.formats.from_qiskit import to_payload
from cpc.formats.to_qiskit import to_qiskit

HOPS = ["I" * i + pair + "I" * (4 - i) for i in range(5) for pair in ("XX", "YY", "ZZ")]


def bases_of(labels, circuit):
    """The bases, once each is shown to measure its terms."""
    n = len(labels[0])
    bases = measurement_bases(from_labels(labels, n), circuit and to_payload(circuit))
    assert sorted(term for basis in bases for term in basis.terms) == list(range(len(labels)))
    for basis in bases:
        for term, parity, negative in zip(basis.terms, basis.parities, basis.negative, strict=True):
            read = np.array(basis.qubits)[parity]
            wanted = "-" * int(negative) + "".join("IZ"[q in read] for q in reversed(range(n)))
            assert turned(labels[term], basis) == Pauli(wanted)
    return bases


def turned(label, basis):
    return Pauli(label).evolve(Clifford(to_qiskit(basis.circuit)), frame="s")


def reads(basis, label):
    pauli = turned(label, basis)
    return not pauli.x.any() and set(np.flatnonzero(pauli.z)) <= set(basis.qubits)


@pytest.mark.parametrize("seed", range(6))
def test_every_term_is_measured_once_and_with_its_sign(seed):
    rng = np.random.default_rng(seed)
    labels = {"".join(rng.choice(list("IXYZ"), 5, p=[0.4, 0.2, 0.2, 0.2])) for _ in range(40)}
    labels = sorted(labels - {"IIIII"})
    circuit = hopping(5, 3, [0.3, 0.8])
    for qubit in range(5):  # so that the symmetry has other letters than Z
        getattr(circuit, rng.choice(["h", "sx", "z"]))(qubit)
    bases_of(labels, circuit)
    assert not any(len(basis.circuit.pairs) for basis in bases_of(labels, None))


def test_hopping_terms_are_measured_together_with_the_parity_of_the_particles():
    bases = bases_of(HOPS, hopping(6, 2, [0.3, 0.8]))
    assert len(bases) == 2 and all(reads(basis, "Z" * 6) for basis in bases)
    assert len(bases_of(HOPS, None)) == 3


def test_each_of_two_symmetries_is_kept():
    circuit = hopping(2, 4, [0.3]).tensor(hopping(2, 4, [0.8]))
    circuit.rzz(0.4, 1, 2)
    bases = bases_of(["XXYY", "XYYX", "IIXX", "ZIII"], circuit)
    assert all(reads(basis, "ZZII") for basis in bases)
    assert all(reads(basis, "IIZZ") for basis in bases if basis.terms != [3])


def test_a_cut_keeps_its_one_basis_though_qaoa_has_a_symmetry():
    qaoa, edges = QuantumCircuit(4), list(combinations(range(4), 2))
    qaoa.h(range(4))
    for edge in edges * 2:
        qaoa.rzz(0.3, *edge)
    qaoa.rx(0.2, range(4))
    [basis] = bases_of(["".join("IZ"[q in edge] for q in range(4)) for edge in edges], qaoa)
    assert not len(basis.circuit)
