"""From the circuit value to the text of a Stim circuit."""

from collections.abc import Sequence

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.circuit.circuit import ARGUMENT, NONE, Circuit
from cpc.circuit.gates import Gate

STIM_NAMES = {
    Gate.ID: "I",
    Gate.X: "X",
    Gate.Y: "Y",
    Gate.Z: "Z",
    Gate.H: "H",
    Gate.S: "S",
    Gate.SDG: "S_DAG",
    Gate.SX: "SQRT_X",
    Gate.SXDG: "SQRT_X_DAG",
    Gate.CX: "CX",
    Gate.CY: "CY",
    Gate.CZ: "CZ",
    Gate.SWAP: "SWAP",
    Gate.ISWAP: "ISWAP",
}
_TEXT = {
    **{g: name + (" {0}" if g < Gate.CX else " {0} {1}") for g, name in STIM_NAMES.items()},
    Gate.DCX: "CXSWAP {1} {0}",
    Gate.ECR: "S {0}\nSQRT_X {1}\nCX {0} {1}\nX {0}",
}
_STIM_ORDER = (0, 1, 3, 2)  # I, X, Y, Z


def stim_text(
    circuit: Circuit, index: Ints | None = None, probabilities: Sequence[Floats] | Floats = ()
) -> str:
    """The circuit, with the channel `probabilities[index[i]]`, if any, after operation i."""
    channels = np.full(len(circuit), NONE) if index is None else index
    lines, noise = [], dict[tuple[int, bool], str]()
    rows = circuit.ops[:, :ARGUMENT].tolist()
    for (gate, first, second), channel in zip(rows, channels.tolist(), strict=True):
        if gate == Gate.MEASURE:
            flip = "" if channel == NONE else f"({probabilities[channel][1]:.17g})"
            lines.append(f"M{flip} {first}")
            continue
        if gate not in (Gate.DELAY, Gate.BARRIER):
            lines.append(_TEXT[gate].format(first, second))
        if channel != NONE:
            pair = second != NONE
            if (channel, pair) not in noise:
                noise[channel, pair] = _channel(probabilities[channel], pair)
            lines.append(noise[channel, pair].format(first, second))
    return "\n".join(lines)


def _channel(probabilities: Floats, pair: bool) -> str:
    seconds = _STIM_ORDER if pair else (0,)
    terms = [probabilities[a | b << 2] for a in _STIM_ORDER for b in seconds][1:]
    size, targets = (2, "{0} {1}") if pair else (1, "{0}")
    if len(set(terms)) == 1:
        return f"DEPOLARIZE{size}({min(sum(terms), 1):.15g}) {targets}"
    return f"PAULI_CHANNEL_{size}({', '.join(f'{p:.17g}' for p in terms)}) {targets}"
