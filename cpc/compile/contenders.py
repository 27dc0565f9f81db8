"""The ways in which a payload could lie on the qubits. Whoever scores checks picks among them."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpc.base.arrays import Bits
from cpc.base.errors import InputError, Notice
from cpc.circuit.gather import gathered
from cpc.circuit.payload import Payload
from cpc.compile.native import native_gates
from cpc.compile.routing import to_line
from cpc.noise.device import Device

_SEEDS = 3  # routings of each sort
_ORDINARY = 1500  # two-qubit gates; a larger payload gets one routing of each sort
_SPARED = (0.0, 0.15)  # Qiskit routes blind to noise, so it is also denied this share of the worst


def on_line(payload: Payload, seed: int, optimize: bool) -> Payload:
    """The payload on a line, with the fewest gates that are found."""
    if not optimize or payload.boxes:  # checks go around boxes, so their gates must stay in them
        return replace(to_line(payload), optimized=optimize)
    from cpc.compile.transpiler import optimized

    found = [optimized(payload, seed + i, line=True) for i in range(_seeds(payload))]
    return _lightest(replace(_quietly_on_line(payload), optimized=True), found)


def all_to_all(payload: Payload, seed: int, optimize: bool) -> Payload:
    if not optimize or payload.boxes:
        return replace(payload, optimized=optimize)
    from cpc.compile.transpiler import optimized

    return _lightest(replace(payload, optimized=True), [optimized(payload, seed, line=False)])


def in_place(
    payload: Payload, device: Device, qubits: tuple[int, ...], seed: int, optimize: bool
) -> Payload:
    """A payload that the user has placed on `qubits`, and that stays there."""
    kept = replace(payload, placement=qubits, optimized=optimize)
    if not optimize or not len(payload.circuit.pairs):
        return kept
    from cpc.compile.transpiler import on_qubits

    return _lightest(kept, [on_qubits(payload, device, qubits, seed, optimize=True, fixed=True)])


def on_map(payload: Payload, device: Device, seed: int, optimize: bool) -> list[Payload]:
    """The payload on a line, which is yet to be placed, and then routed on the coupling map."""
    with warnings.catch_warnings(action="ignore", category=Notice):  # it may not be chosen
        line = on_line(payload, seed, optimize)
    if not optimize and not line.swaps:
        return [line]
    found = [gathered(routed) for routed in _routings(payload, device, seed, optimize) if routed]
    distinct = {(each.placement, each.circuit.ops.tobytes()): each for each in found}
    return [line, *distinct.values()]


def _routings(
    payload: Payload, device: Device, seed: int, optimize: bool
) -> Iterator[Payload | None]:
    from cpc.compile.transpiler import on_qubits

    if payload.num_qubits > (working := int(device.alive.sum())):
        raise InputError(
            f"The circuit needs {payload.num_qubits} qubits, and {device.name} has {working} that "
            "work. Use a smaller payload or a larger device."
        )
    for share in _SPARED:
        qubits = _largest_patch(device, _sound(device, share))
        if len(qubits) < max(payload.num_qubits, 2):
            continue
        lost = not optimize or not payload.is_clifford  # resynthesis scatters rotations
        for i in range(_seeds(payload) if optimize else 0):
            yield (found := on_qubits(payload, device, qubits, seed + i, optimize=True))
            lost |= found is None
        for i in range(lost * (1 if optimize else _seeds(payload))):
            found = on_qubits(payload, device, qubits, seed + i, optimize=False)
            yield found and replace(found, optimized=optimize)


def _sound(device: Device, share: float) -> Bits:
    """The working qubits, but for the `share` with the worst couplers and lifetimes."""
    errors = np.where(device.links >= 0, device.coupler_pauli_error, 0)
    mean = errors.sum(axis=1) / np.maximum((device.links >= 0).sum(axis=1), 1)
    cost = mean + 3 * np.median(device.edge_duration) * device.idle_pauli_rate
    cost += device.readout_error / 20
    sound: Bits = device.alive & (cost <= np.quantile(cost[device.alive], 1 - share))
    return sound


def _largest_patch(device: Device, allowed: Bits) -> list[int]:
    """The most qubits in `allowed` that working couplers join."""
    left, patches = set(np.flatnonzero(allowed).tolist()), [list[int]()]
    while left:
        patches.append(patch := [min(left)])
        left.remove(patch[0])
        for qubit in patch:
            patch += (beside := [q for q in device.neighbours[qubit] if q in left])
            left.difference_update(beside)
    return sorted(max(patches, key=len))


def _seeds(payload: Payload) -> int:
    return _SEEDS if len(payload.circuit.pairs) <= _ORDINARY else 1


def _quietly_on_line(payload: Payload) -> Payload:
    with warnings.catch_warnings(action="ignore", category=Notice):
        return to_line(payload)


def _lightest(plain: Payload, others: list[Payload | None]) -> Payload:
    """Resynthesis scatters rotations, which checks must then avoid. So it has to save something."""

    def weight(payload: Payload) -> tuple[int, int, int]:
        circuit = payload.circuit
        return native_gates(circuit), int(circuit.rotations.sum()), circuit.two_qubit_depth

    return min([plain, *(gathered(other) for other in others if other)], key=weight)
