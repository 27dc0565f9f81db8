"""Bounds on the error rate of a payload: section 4.4 of the paper."""

import math

import numpy as np

from cpc.base.arrays import Bits, Floats
from cpc.circuit.circuit import CHECK, GATE, NONE, PART, Part
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import Tracked
from cpc.compile.compiled import Compiled
from cpc.compile.device import for_noise
from cpc.models.blocks import aggregate
from cpc.noise.model import Noise
from cpc.simulate.rates import Interval

_PRODUCTS = np.arange(16)[:, None] ^ np.arange(16)


def payload_bounds(checked: Compiled, noise: Noise) -> Interval:
    """P_min and P_max of the payload's own gates and readout, on the qubits that it has here."""
    checked, noise = for_noise(checked, noise)
    blocks = aggregate(checked.circuit, noise.channels(checked.circuit))
    ops, left = blocks.ops, blocks.effects(tracked_error(checked, checked.error))
    harmless = np.asarray(~left.any(axis=2))
    readout = (ops[:, GATE] == Gate.MEASURE) & (ops[:, CHECK] == NONE)
    gates = ops[:, PART] == Part.PAYLOAD
    success, alpha = _summaries(blocks.probabilities[gates], harmless[gates])
    if checked.error == "outcome":  # flips of different bits may break the same parity
        more = _summaries(blocks.probabilities[readout], harmless[readout])
    else:
        more = _one_channel(blocks.probabilities[readout, 1])
    lower, upper = success_bounds(np.append(success, more[0]), np.append(alpha, more[1]))
    return max(1 - upper, 0.0), max(1 - lower, 0.0)


def tracked_error(checked: Compiled, error: str) -> Tracked:
    """Records the logical error alone."""
    circuit = checked.detector_circuit(error)
    tracked = circuit.tracked
    first = tracked.final.shape[2] - math.ceil(len(circuit.observables) / 64)
    return Tracked(*(words[..., first:] for words in tracked))


def success_bounds(success: Floats, alpha: Floats) -> Interval:
    """L and U for channels with these chances of no error and of their likeliest error.

    A step of the recursion pulls U towards α / (1 - s + α). Exchanging two neighbouring steps
    shows that U is least when these fixed points descend, so that is the order taken.
    """
    slope = np.maximum(success - alpha, 0)  # where α is the greater, α itself is the bound
    last_first = np.argsort(alpha / np.maximum(1 - slope, 1e-300))
    later = np.cumprod(np.append(1, slope[last_first]))
    return float(success.prod()), float(alpha[last_first] @ later[:-1] + later[-1])


def _summaries(probabilities: Floats, harmless: Bits) -> tuple[Floats, Floats]:
    """s and α of each channel, once faults that differ by a harmless one count as the same."""
    merged = np.einsum("bpq,bq->bp", probabilities[:, _PRODUCTS], harmless)
    return merged[:, 0], (merged * ~harmless).max(axis=1)


def _one_channel(flips: Floats) -> tuple[Floats, Floats]:
    """s and α of all readout errors together."""
    likelier = np.maximum(flips, 1 - flips)
    # Unless the likeliest record has an error already, the likeliest error is its weakest bit.
    odds = 1.0 if (flips > 0.5).any() else ((1 - likelier) / likelier).max(initial=0)
    return (1 - flips).prod(keepdims=True), likelier.prod(keepdims=True) * odds
