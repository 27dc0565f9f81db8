"""The model of section 5.2 of the paper: a chain described by its transition matrices.

A matrix has a column for each input. A CNOT's states are numbered 2 control + target.
"""

import numpy as np

from cpc.base.arrays import Floats
from cpc.models.repetition import decode, measured_steps, ones
from cpc.simulate.rates import Rates

CNOT: Floats = np.eye(4)[[0, 1, 3, 2]]


def predict_chain(readouts: Floats, cnots: Floats, checks: int, rule: str, bit: int = 0) -> Rates:
    """The rates of the chain's first qubit, which holds `bit`, with the next ones as checks."""
    steps = measured_steps(readouts[: checks + 1], cnots[:checks])
    return Rates.certain(*decode(ones(np.flip(steps, (1, 2, 3)) if bit else steps), rule))


def readout_matrices(errors: Floats) -> Floats:
    """From each qubit's chance of misreading 0 and of misreading 1."""
    return np.where(np.eye(2), 1 - errors[:, None], errors[:, None])


def cnot_matrices(errors: Floats) -> Floats:
    """From the total error of each input, shared evenly as depolarizing noise shares it."""
    return np.where(CNOT, 1 - errors[:, None], errors[:, None] / 3)


def column_errors(matrices: Floats) -> Floats:
    """The chance of a wrong output for each input, of readouts or of CNOTs."""
    ideal = CNOT if matrices.shape[1] == 4 else np.eye(2)
    errors: Floats = (matrices * (1 - ideal)).sum(axis=1)
    return errors


def scaled(cnots: Floats, alpha: float) -> Floats:
    """The error terms times α, with the columns normalised again."""
    weights = np.where(CNOT, cnots, alpha * cnots)
    result: Floats = weights / weights.sum(axis=1, keepdims=True)
    return result


def boost_flips(readouts: Floats, rate: float) -> Floats:
    """The chance of a classical flip that takes each qubit's readout error up to `rate`."""
    own = column_errors(readouts).mean(axis=1)
    flips: Floats = np.divide(rate - own, 1 - 2 * own, out=np.zeros_like(own), where=own < rate)
    return flips


def boosted(readouts: Floats, rate: float) -> Floats:
    return readout_matrices(np.tile(boost_flips(readouts, rate)[:, None], 2)) @ readouts


def unfolded(readout: Floats, seen: Floats) -> Floats:
    """The distribution p that brings `readout` p nearest to `seen`: least squares on the simplex.

    There the residual is B p, with B = readout - seen 1ᵀ. Its norm scales with p, so any x ≥ 0
    that minimises |B x|² + (Σx - 1)² is a multiple of the answer.
    """
    from scipy.optimize import nnls

    system = np.vstack([readout - seen[:, None], np.ones(len(seen))])
    multiple = nnls(system, np.eye(len(system))[-1])[0]
    result: Floats = multiple / multiple.sum()
    return result
