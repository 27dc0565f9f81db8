"""X pulses added to a scheduled circuit: dynamical decoupling and measurement twirls."""

from dataclasses import replace

import numpy as np

from cpc.base.arrays import Bits
from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, PART, PICOSECOND, Circuit, Part
from cpc.circuit.gates import Gate
from cpc.noise.device import Device


def decoupled(circuit: Circuit, device: Device) -> Circuit:
    """Each wait that is long enough becomes τ/4, X, τ/2, X, τ/4, and lasts as long as before."""
    ops, tick = circuit.ops, device.tick
    length = device.steps(ops[:, ARGUMENT].astype(np.float64) * PICOSECOND)
    pulse = device.x_duration[ops[:, FIRST]]
    free = (length - 2 * device.aligned_steps(pulse)) // tick
    split = (ops[:, GATE] == Gate.DELAY) & (ops[:, PART] != Part.PADDING) & (free >= 4)
    copies = np.where(split, 5, 1)
    result, starts = np.repeat(ops, copies, axis=0), (np.cumsum(copies) - copies)[split]
    # A wait ends on a tick, and so must each of its parts.
    outer, rest = free // 4 * tick, device.aligned_steps(pulse) - device.steps(pulse)
    parts = (outer + length % tick, free * tick - 2 * outer + rest, outer + rest)
    for number, steps in enumerate(parts):
        result[starts + 2 * number, ARGUMENT] = device.picoseconds(steps[split])
    for offset in (1, 3):
        result[starts + offset, GATE], result[starts + offset, ARGUMENT] = Gate.X, 0
    return replace(circuit, ops=result)


def flipped(circuit: Circuit, clbits: Bits, device: Device) -> tuple[Circuit, Bits]:
    """An X before the measurement of each of `clbits`, and which of them are measured at all.

    The other qubits wait as long, so that simultaneous measurements stay simultaneous.
    """
    ops = circuit.ops
    rows = np.flatnonzero(ops[:, GATE] == Gate.MEASURE)
    pulses, waits, flips = ops[rows], ops[rows], np.zeros_like(clbits)
    chosen = flips[ops[rows, ARGUMENT]] = clbits[ops[rows, ARGUMENT]]
    seconds = device.x_duration[ops[rows, FIRST]]
    rest = device.aligned_steps(seconds) - chosen * device.steps(seconds)
    pulses[:, GATE], pulses[:, ARGUMENT] = Gate.X, 0
    waits[:, GATE], waits[:, ARGUMENT] = Gate.DELAY, device.picoseconds(rest)
    needed = np.concatenate([chosen, ~chosen | (rest > 0)])
    where, added = np.tile(rows, 2)[needed], np.vstack([pulses, waits])[needed]
    return replace(circuit, ops=np.insert(ops, where, added, axis=0)), flips
