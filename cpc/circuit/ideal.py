"""What a circuit outputs without noise, from the input |0...0>."""

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Paulis
from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, Circuit
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import X, Z, conjugate


def parity_values(circuit: Circuit, parities: Bits) -> Bits:
    """Whether each parity of classical bits, which the ideal output must fix, is odd."""
    return conjugate(circuit, _measured(circuit, parities), backward=True).negative


def ideal_outputs(circuit: Circuit, width: int) -> tuple[Bits, Bits]:
    """A Clifford circuit's outputs are equally likely: the first plus any sum of the rows."""
    each = _measured(circuit, np.eye(width, dtype=np.bool_))
    # A Z on the input changes no state, so whatever it flips in the output is random.
    rows, pivots = gf2.row_reduce((conjugate(circuit, each, backward=True).paulis & X).T > 0)
    one = np.zeros(width, dtype=np.bool_)
    one[np.setdiff1d(np.arange(width), pivots)] = parity_values(circuit, gf2.null_space(rows))
    return one, rows


def _measured(circuit: Circuit, parities: Bits) -> Paulis:
    measures = circuit.ops[circuit.ops[:, GATE] == Gate.MEASURE]
    paulis = np.zeros((len(parities), circuit.num_qubits), dtype=np.uint8)
    paulis[:, measures[:, FIRST]] = Z * parities[:, measures[:, ARGUMENT]]
    return paulis
