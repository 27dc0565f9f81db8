"""Parts that a calibration lists as dead, in a circuit that the user placed on them.

The user knows the device of the day, and a snapshot may be of another day.
"""

from dataclasses import replace

import numpy as np

from cpc.base.arrays import Bits
from cpc.base.errors import notify
from cpc.circuit.circuit import FIRST, GATE, SECOND, Circuit
from cpc.circuit.gates import Gate
from cpc.noise.device import Device
from cpc.noise.lindblad import rates_of


def lies_on(circuit: Circuit, device: Device) -> bool:
    """Whether the device has a coupler, working or not, under every gate as it stands."""
    couplers = {frozenset(edge) for edge in device.edges.tolist()}
    fits = couplers.issuperset(map(frozenset, circuit.pairs.tolist()))
    return fits and circuit.num_qubits <= device.num_qubits


def dead_parts(device: Device, circuit: Circuit) -> tuple[Bits, Bits]:
    """By qubit and by edge, whether the circuit needs it and it is listed as dead."""
    ops, (a, b) = circuit.ops, device.edges.T
    used = np.zeros(max(device.num_qubits, circuit.num_qubits) + 1, dtype=np.bool_)
    used[ops[~np.isin(ops[:, GATE], (Gate.BARRIER, Gate.DELAY)), FIRST : SECOND + 1]] = True
    needed, works = np.zeros((len(used),) * 2, dtype=np.bool_), device.edge_error < 0.75
    first, second = circuit.pairs.T
    needed[first, second] = needed[second, first] = True
    needed[a[works], b[works]] = needed[b[works], a[works]] = False
    return used[: device.num_qubits] & ~device.alive, needed[a, b]


def revived(device: Device, circuit: Circuit) -> Device:
    """The device with the median error, and a notice, for each dead part that the circuit uses."""
    qubits, edges = dead_parts(device, circuit)
    works = device.edge_error < 0.75
    if not (qubits.any() or edges.any()) or not (works.any() and device.alive.any()):
        return device
    typical = np.median(device.edge_error[works])
    errors = {"edge_error": np.where(edges, typical, device.edge_error)}
    for name in ("sx_error", "x_error", "readout_error"):
        values = getattr(device, name)
        errors[name] = np.where(qubits & (values >= 0.5), np.median(values[device.alive]), values)
    mended = replace(device, lindblad=None, **errors)  # type: ignore[arg-type]
    if old := device.lindblad:
        new = rates_of(mended)
        rates = old._replace(
            edge=np.where(edges[:, None], new.edge, old.edge),
            sx=np.where(qubits[:, None], new.sx, old.sx),
            x=np.where(qubits[:, None], new.x, old.x),
        )
        mended = replace(mended, lindblad=rates)
    couplers = sorted({tuple(sorted(edge)) for edge in device.edges[edges].tolist()})
    parts = [f"qubit {q}" for q in np.flatnonzero(qubits)]
    parts += [f"coupler {first}-{second}" for first, second in couplers]
    notify(
        f"The circuit is placed on {', '.join(parts)}, which the calibration of {device.name} "
        "lists as dead. The device's median error is assumed there. Before you run it, make sure "
        "that the device works there today."
    )
    return mended
