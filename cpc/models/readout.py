"""The five-state model of readout checks (section 3.2 of the paper), and its limit.

`m` is the chance that a readout flips, `g_c` and `g_t` that a CNOT flips its control and its
target. They broadcast. The paper prints the lower block of G with its entries swapped; the two
blocks are equal. The states that must measure 1 then mirror those that must measure 0 and never mix
with them, so one 2 × 2 block of M G carries the whole model.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpc.base.arrays import Floats
from cpc.circuit.circuit import NONE, PART, Part
from cpc.compile.compiled import Compiled
from cpc.compile.device import for_noise
from cpc.models.repetition import decode, flip_steps, ones
from cpc.noise.channels import Channels
from cpc.noise.model import Noise
from cpc.simulate.faults import tabulate
from cpc.simulate.rates import Rates

_ENDLESS = 2**60  # checks, after which no double can tell the error from its limit


def five_state(m: ArrayLike, g_c: ArrayLike, g_t: ArrayLike, checks: int) -> tuple[Floats, Floats]:
    """The acceptance and the logical error of one qubit under unanimous decoding.

    >>> [round(float(rate), 6) for rate in five_state(0.3, 0.05, 0.05, checks=2)]
    [0.34072, 0.113078]
    """
    m, g_c, g_t = np.broadcast_arrays(*(np.asarray(p, dtype=np.float64) for p in (m, g_c, g_t)))
    if checks == 0:
        return np.ones_like(m), m.copy()
    both = 0.5 - 0.5 * (1 - 2 * m) * (1 - 2 * g_c)  # m', in a form that is exact at one half
    # In logarithms: the weights underflow long before their ratio settles.
    with np.errstate(divide="ignore", invalid="ignore"):
        last, inner, flip = (np.log(np.stack([1 - p, p])) for p in (m, both, g_t))
        gate = np.stack([flip, flip[::-1]])
        row, scale = _times_power(_times(last[None], gate), inner[:, None] + gate, checks - 1)
        right, wrong = row[0] + inner
        accepted = np.logaddexp(right, wrong)
        return np.exp(accepted + scale), np.exp(-np.logaddexp(0, right - wrong))


def asymptote(m: ArrayLike, g_c: ArrayLike, g_t: ArrayLike) -> Floats:
    """The logical error as the checks grow without end; NaN where it has no limit.

    That is where no shot passes, and at g_t = 1, where it may alternate between two values.

    >>> round(float(asymptote(0.3, 0.05, 0.05)), 6)
    0.044496
    """
    even, odd = (five_state(m, g_c, g_t, _ENDLESS + parity)[1] for parity in (0, 1))
    return np.where(np.abs(even - odd) < 1e-9, even, np.nan)


def break_even(m: ArrayLike) -> Floats:
    """The g_c = g_t below which checks beat direct readout, for m < 1/2.

    One check breaks even where m'² : (1 - m')² = m : (1 - m). A checked qubit is then as good as a
    plain one, so the same holds for any number of checks.

    >>> round(float(break_even(0.1)), 4)
    0.1875
    """
    m = np.asarray(m, dtype=np.float64)
    spread: Floats = np.sqrt(m * (1 - m))
    return spread / (1 + 2 * spread)


def predict(checked: Compiled, noise: Noise) -> Rates:
    """The model on a circuit's own channels, which may differ from qubit to qubit.

    It is exact for the chains of repeat qubits, as long as no qubit had to move. The error is an
    upper bound if the payload has faults, or if the circuit's criterion overlooks some flips.
    """
    checked, noise = for_noise(checked, noise)
    (row, table), inside = (
        noise.channels(checked.circuit),
        checked.circuit.ops[:, PART] == Part.PAYLOAD,
    )
    chains = flip_steps(checked, Channels(np.where(inside, NONE, row), table))
    accepted, wrong = np.array([decode(ones(steps), checked.decoding.rule) for steps in chains]).T
    intact = _intact(checked, Channels(np.where(inside, row, NONE), table))
    error = 1 - intact * np.prod(1 - wrong)
    unseen = len(checked.observables(checked.error)) < len(chains)
    return Rates.certain(float(accepted.prod()), float(error), bound=intact < 1 or unseen)


def _intact(checked: Compiled, channels: Channels) -> float:
    """The chance that no fault of these channels is left, not counting unlike ones that cancel."""
    bits = checked.detector_circuit("bits")
    faults = tabulate(bits.circuit, channels, bits.tracked, checked.checks, len(bits.observables))
    even = (1 + np.exp(-2 * faults.rates)) / 2
    return float(even.prod() * faults.categorical_probabilities[:, 0].prod())


def _times(left: Floats, right: Floats) -> Floats:
    """The product of matrices of logarithms, whose first two axes are rows and columns."""
    product: Floats = np.logaddexp(left[:, :1] + right[0], left[:, 1:] + right[1])
    return product


def _times_power(row: Floats, matrix: Floats, power: int) -> tuple[Floats, Floats]:
    """`row` times a power of `matrix` by squaring, less a common scale; and that scale."""
    scale = own = np.zeros(row.shape[2:])
    while power:
        top = np.nan_to_num(matrix.max(axis=(0, 1)), neginf=0)
        matrix, own = matrix - top, own + top
        if power & 1:
            row, scale = _times(row, matrix), scale + own
        matrix, own, power = _times(matrix, matrix), 2 * own, power >> 1
    return row, scale
