"""X pulses added to a scheduled circuit: dynamical decoupling and measurement twirls."""

from dataclasses import replace

import numpy as np

from cpc.base.arrays import Bits
from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, PART, PICOSECOND, Circuit, Part
from cpc.circuit.gates import Gate
from cpc.noise.device import Device


def decoupled(circuit: Circuit, device: Device) -> Circuit:
    """Each wait that is long enough becomes τ/4, X, τ/2, X, τ/4, and lasts as long as before."""
    ops = circuit.ops
    tick = device.dt * device.alignment if device.dt else PICOSECOND
    pulse = np.ceil(device.x_duration[ops[:, FIRST]] / tick - 0.01)
    free = np.rint(ops[:, ARGUMENT] * PICOSECOND / tick) - 2 * pulse
    split = (ops[:, GATE] == Gate.DELAY) & (ops[:, PART] != Part.PADDING) & (free >= 4)
    copies = np.where(split, 5, 1)
    result, starts = np.repeat(ops, copies, axis=0), (np.cumsum(copies) - copies)[split]
    outer = free[split] // 4
    for offset, ticks in enumerate((outer, 0, free[split] - 2 * outer, 0, outer)):
        result[starts + offset, GATE] = Gate.X if offset % 2 else Gate.DELAY
        result[starts + offset, ARGUMENT] = np.rint(ticks * tick / PICOSECOND)
    return replace(circuit, ops=result)


def flipped(circuit: Circuit, clbits: Bits, device: Device) -> tuple[Circuit, Bits]:
    """An X before the measurement of each of `clbits`, and which of them are measured at all.

    The other qubits wait as long, so that simultaneous measurements stay simultaneous.
    """
    ops = circuit.ops
    rows = np.flatnonzero(ops[:, GATE] == Gate.MEASURE)
    added, flips = ops[rows], np.zeros_like(clbits)
    chosen = flips[added[:, ARGUMENT]] = clbits[added[:, ARGUMENT]]
    added[:, GATE] = np.where(chosen, Gate.X, Gate.DELAY)
    added[:, ARGUMENT] = np.rint(~chosen * device.x_duration[added[:, FIRST]] / PICOSECOND)
    return replace(circuit, ops=np.insert(ops, rows, added, axis=0)), flips
