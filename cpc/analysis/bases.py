"""The bases in which Paulis are measured.

Qubit by qubit, measuring XX loses the parity ZZ that a symmetric circuit keeps, and with it a free
check. Both commute, so one CNOT measures them together, in the Bell basis of the pair.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cpc.base.arrays import Bits, Ints, Paulis
from cpc.circuit.circuit import NONE, PART, Circuit, Part, from_rows
from cpc.circuit.gates import ANTICOMMUTE, Gate, spellings
from cpc.circuit.ideal import stabilizers_of
from cpc.circuit.paulis import X, Z, conjugate
from cpc.circuit.payload import Payload

_MORE_BASES = 1.5  # how many times as many bases, and so shots, keeping a symmetry may take
_GATES_PER_STEP = 4  # a pair may lie one step apart for so many two-qubit gates of the circuit

Blocks = dict[tuple[int, ...], tuple[int, ...]]
"""For each qubit or pair of qubits that is measured as one, the letters of a Pauli that it reads.

A pair also reads the symmetry, and so the product of the two.
"""


class Basis(NamedTuple):
    """One way to measure a state.

    Attributes:
        circuit: The Clifford gates that come before the measurement.
        qubits: The qubits that are measured, into the classical bits 0, 1, ...
        terms: Which of the Paulis it measures.
        parities: For each of those, the classical bits whose parity it is.
        negative: For each of those, whether an even parity means -1.
    """

    circuit: Circuit
    qubits: list[int]
    terms: list[int]
    parities: Bits
    negative: Bits


def to_z_basis(pauli: Paulis) -> Ints:
    """Native gates after which each letter of `pauli` is a Z, up to its sign."""
    wires = np.flatnonzero(pauli).tolist()
    ops = from_rows((gate, q, NONE, 0) for q in wires for gate in _turn(int(pauli[q])))
    ops[:, PART] = Part.READOUT
    return ops


def measurement_bases(terms: Paulis, payload: Payload | None) -> list[Basis]:
    """Few bases that measure all `terms`, and where it is cheap the payload's symmetries too."""
    symmetries = terms[:0] if payload is None or payload.is_clifford else _symmetries(payload)
    groups = _grouped(terms, symmetries[:0], payload)
    if len(symmetries):
        paired = _grouped(terms, symmetries, payload)
        groups = paired if len(paired) <= _MORE_BASES * len(groups) else groups
    return [_basis(terms, members, blocks, symmetries) for blocks, members in groups]


def _symmetries(payload: Payload) -> Paulis:
    """Paulis that stabilize the output at every angle, and agree wherever two share a qubit."""
    found = stabilizers_of(payload.circuit, np.unique(payload.circuit.pairs).tolist())
    letters, chosen = np.zeros(payload.num_qubits, dtype=np.uint8), list[int]()
    for number in np.argsort(-np.count_nonzero(found, axis=1), kind="stable").tolist():
        if not ANTICOMMUTE[letters, found[number]].any():
            letters |= found[number]
            chosen.append(number)
    return found[chosen]


def _grouped(
    terms: Paulis, symmetries: Paulis, payload: Payload | None
) -> list[tuple[Blocks, list[int]]]:
    """Each term joins the first group that can read it. The hardest terms choose first."""
    letters, groups = symmetries.max(axis=0, initial=0), list[tuple[Blocks, list[int]]]()
    clashes = ANTICOMMUTE[terms, letters].sum(axis=1)
    for number in np.lexsort([-np.count_nonzero(terms, axis=1), -clashes]).tolist():
        term = terms[number].tolist()
        group = next((group for group in groups if _reads(group[0], term, letters.tolist())), None)
        if group is None:
            groups.append(group := ({}, []))
        blocks, members = group
        free = set(np.flatnonzero(term).tolist()).difference(*blocks)
        if payload is not None:
            clashing = sorted(q for q in free if ANTICOMMUTE[term[q], letters[q]])
            for a, b in _pairs(clashing, symmetries, payload):
                blocks[a, b], free = (term[a], term[b]), free - {a, b}
        blocks |= {(q,): (term[q],) for q in sorted(free)}
        members.append(number)
    return groups


def _reads(blocks: Blocks, term: list[int], symmetry: list[int]) -> bool:
    for qubits, read in blocks.items():
        own = tuple(term[q] for q in qubits)
        times_symmetry = tuple(term[q] ^ symmetry[q] for q in qubits)
        if all(any(part) and part != read for part in (own, times_symmetry)[: len(qubits)]):
            return False
    return True


def _pairs(qubits: list[int], symmetries: Paulis, payload: Payload) -> Iterator[tuple[int, int]]:
    """Pairs of qubits that lie in the same symmetries, the nearest first."""
    alike = defaultdict[bytes, list[int]](list)
    for qubit in qubits:
        alike[(symmetries[:, qubit] > 0).tobytes()].append(qubit)
    pairs = [pair for members in alike.values() for pair in combinations(members, 2)]
    taken, reach = set[int](), len(payload.circuit.pairs) / _GATES_PER_STEP
    for pair in sorted(pairs, key=lambda pair: payload.distances[pair]):
        if taken.isdisjoint(pair) and payload.distances[pair] <= reach:
            taken.update(pair)
            yield pair


def _basis(terms: Paulis, members: list[int], blocks: Blocks, symmetries: Paulis) -> Basis:
    letters, blocks = symmetries.max(axis=0, initial=0), dict(blocks)
    # A symmetry is read in full if the basis allows it and the terms touch it.
    for symmetry in symmetries:
        support = set(np.flatnonzero(symmetry).tolist())
        rest = support.difference(*blocks)
        if rest != support and _reads(blocks, symmetry.tolist(), letters.tolist()):
            blocks |= {(q,): (int(letters[q]),) for q in sorted(rest)}
    rows = list[tuple[int, int, int, int]]()
    for qubits, read in blocks.items():
        for qubit, letter in zip(qubits, read, strict=True):
            # A pair gives XX and YY and not ZZ, so that the symmetry checks both of its bits.
            word = (
                _turn(letter) if len(qubits) == 1 else _turn(letter ^ int(letters[qubit]), letter)
            )
            rows += [(gate, qubit, NONE, 0) for gate in word]
        if len(qubits) == 2:
            rows += [(Gate.CX, qubits[0], qubits[1], 0), (Gate.H, qubits[0], NONE, 0)]
    circuit, measured = Circuit(terms.shape[1], from_rows(rows)), sorted(set[int]().union(*blocks))
    turned = conjugate(circuit, terms[members])
    return Basis(circuit, measured, members, turned.paulis[:, measured] > 0, turned.negative)


@cache
def _turn(to_z: int, to_x: int | None = None) -> tuple[Gate, ...]:
    """The fewest gates that take the letter `to_z` to Z and the letter `to_x` to X."""
    for key, word in spellings((Gate.S, Gate.SX)).items():
        action = np.frombuffer(key, dtype=np.int64) & 15
        if action[to_z] == Z and (to_x is None or action[to_x] == X):
            return word
    raise ValueError(f"The letters {to_z} and {to_x} do not anticommute.")
