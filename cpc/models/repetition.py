"""A chain of repeat qubits as a Markov chain, with a step of its own for each qubit.

A step is an array P[held, read, passed]: given the bit that a qubit holds, the chance that its
measurement reads `read` and that the next qubit gets `passed`. Unlike the five-state model it may
be asymmetric and may correlate the two, and it keeps enough to decode by majority.
"""

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Floats
from cpc.circuit.circuit import NONE
from cpc.circuit.paulis import Tracked, symptoms
from cpc.compile.compiled import Compiled
from cpc.noise.channels import Channels

_FACTORS = np.arange(16) >> np.arange(4)[:, None] & 1  # the generators in each two-qubit Pauli
_SIGNS = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])


def ones(steps: Floats) -> Floats:
    """The chance that 0, 1, 2, ... of the chain's qubits read 1, if the first holds 0."""
    state = np.zeros((len(steps) + 1, 2))  # by ones so far, then the bit that is passed on
    state[0, 0] = 1
    for step in steps:
        state = state @ step[:, 0] + np.roll(state @ step[:, 1], 1, axis=0)
    total: Floats = state.sum(axis=1)
    return total


def decode(weights: Floats, rule: str) -> tuple[float, float]:
    """The acceptance and the logical error, from the result of `ones`."""
    deciding = len(weights) // 2 if rule == "majority" else 1
    right, wrong = float(weights[:deciding].sum()), float(weights[-deciding:].sum())
    return right + wrong, wrong / (right + wrong) if right + wrong else np.nan


def measured_steps(readouts: Floats, cnots: Floats) -> Floats:
    """From a 2 × 2 transition matrix per qubit and a 4 × 4 one per CNOT between them.

    Columns are inputs, and a CNOT's states are numbered 2 control + target.
    """
    idle = np.eye(4)[None]  # the last qubit controls nothing
    gates = np.vstack([cnots, idle]).reshape(-1, 2, 2, 2, 2)[..., 0]
    steps: Floats = np.einsum("qrc,qcph->qhrp", readouts, gates)
    return steps


def flip_steps(checked: Compiled, channels: Channels) -> list[Floats]:
    """The steps of each measured bit, under Pauli channels that all come after the payload.

    A fault at a step flips that qubit's bit, or all the later ones, or both.
    """
    circuit, decoding, noisy = checked.circuit, checked.decoding, channels.row != NONE
    width, own = decoding.detectors.shape[1], checked.payload.num_clbits
    tracked = Tracked.of_parities(np.eye(width, dtype=np.bool_), circuit)
    flips = gf2.unpack(symptoms(circuit, tracked, noisy), width)
    probabilities = channels.probabilities[channels.row[noisy]]
    chains = ([bit, *own + np.flatnonzero(decoding.detectors[:, bit])] for bit in decoding.measured)
    return [_steps(flips[..., chain], probabilities) for chain in chains]


def _steps(flips: Bits, probabilities: Floats) -> Floats:
    """`flips` is by channel, generator and the chain's bit."""
    step = flips.any(axis=1).argmax(axis=1)
    padded, each = np.pad(flips, ((0, 0), (0, 0), (0, 1))), np.arange(len(flips))
    read, passed = (padded[each, :, step + ahead] @ _FACTORS % 2 for ahead in (0, 1))
    # Channels at one step compose by multiplying the means of their signs.
    means = np.ones((flips.shape[2], 4))
    signs = _SIGNS[2 * read + passed]
    np.multiply.at(means, step, np.einsum("cp,cps->cs", probabilities, signs))
    joint = np.maximum(means @ _SIGNS / 4, 0).reshape(-1, 2, 2)
    return np.stack([joint, joint[:, ::-1, ::-1]], axis=1)
