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
_SOME_EFFORT = 0.1
_TINY, _ORDINARY = 12, 1500  # two-qubit gates; a payload outside these gets one of each sort
_SPARED = 0.15  # the share of the qubits that count as the worst


def seeds(payload: Payload, seed: int, effort: float) -> range:
    """A seed for each routing of one sort."""
    several = effort >= _SOME_EFFORT and _TINY < len(payload.circuit.pairs) <= _ORDINARY
    return range(seed, seed + (_SEEDS if several else 1))


def on_line(payload: Payload, seeds: range, optimize: bool) -> Payload:
    """The payload on a line, with the fewest gates that are found."""
    if not optimize or payload.boxes:  # checks go around boxes, so their gates must stay in them
        return replace(to_line(payload), optimized=optimize)
    from cpc.compile.transpiler import optimized

    found = [optimized(payload, seed, line=True) for seed in seeds]
    return _lightest(replace(_quietly_on_line(payload), optimized=True), found)


def all_to_all(payload: Payload, seeds: range, optimize: bool) -> Payload:
    if not optimize or payload.boxes:
        return replace(payload, optimized=optimize)
    from cpc.compile.transpiler import optimized

    return _lightest(replace(payload, optimized=True), [optimized(payload, seeds[0], line=False)])


def in_place(
    payload: Payload, device: Device, qubits: tuple[int, ...], seeds: range, optimize: bool
) -> Payload:
    """A payload that the user has placed on `qubits`, and that stays there."""
    kept = replace(payload, placement=qubits, optimized=optimize)
    if not optimize or not len(payload.circuit.pairs):
        return kept
    from cpc.compile.transpiler import on_qubits

    return _lightest(
        kept, [on_qubits(payload, device, qubits, seeds[0], optimize=True, fixed=True)]
    )


def on_map(payload: Payload, device: Device, seeds: range, optimize: bool) -> list[Payload]:
    """The payload on a line, which is yet to be placed, and then routed on the coupling map."""
    with warnings.catch_warnings(action="ignore", category=Notice):  # it may not be chosen
        line = on_line(payload, seeds, optimize)
    if not optimize and not line.swaps:
        return [line]
    found = [gathered(routed) for routed in _routings(payload, device, seeds, optimize) if routed]
    distinct = {(each.placement, each.circuit.ops.tobytes()): each for each in found}
    # Fewer gates leave fewer places for checks, so the line as it was folded may still win.
    folded = replace(_quietly_on_line(payload), optimized=True) if optimize else line
    lines = [line, folded][: 1 + (folded.swaps > 0 and len(folded.circuit) != len(line.circuit))]
    return [*lines, *distinct.values()]


def _routings(
    payload: Payload, device: Device, seeds: range, optimize: bool
) -> Iterator[Payload | None]:
    from cpc.compile.transpiler import on_qubits

    if payload.num_qubits > (working := int(device.alive.sum())):
        raise InputError(
            f"The circuit needs {payload.num_qubits} qubits, and {device.name} has {working} that "
            "work. Use a smaller payload or a larger device."
        )
    sound = _sound(device, _SPARED)
    # Qiskit routes blind to noise and to ancillas, so it is also denied the worst qubits, and then
    # some all over the device as well.
    tries = [(allowed, seed) for allowed in (device.alive, sound) for seed in seeds[:2]]
    more = range(seeds.start, seeds.start + 2 * len(seeds) - 2)
    tries += [(_with_gaps(device, sound, seed), seed) for seed in more]
    lost = not payload.is_clifford  # resynthesis scatters rotations
    for allowed, seed in tries:
        if len(qubits := _largest_patch(device, allowed)) < max(payload.num_qubits, 2):
            continue
        found = on_qubits(payload, device, qubits, seed, optimize=True) if optimize else None
        yield found
        if found is None or (lost and seed == seeds[0]):
            found = on_qubits(payload, device, qubits, seed, optimize=False)
            yield found and replace(found, optimized=optimize)


def _with_gaps(device: Device, allowed: Bits, seed: int) -> Bits:
    """`allowed` without some scattered qubits, which stay free. The rest remain joined."""
    patch = _largest_patch(device, allowed)
    left, gaps = np.isin(np.arange(device.num_qubits), patch), set[int]()
    rng = np.random.default_rng(seed)
    for qubit in rng.permutation(patch)[: int(rng.uniform(0.2, 1) * len(patch))].tolist():
        if gaps.isdisjoint(device.neighbours[qubit]):
            left[qubit] = False
            if len(_largest_patch(device, left)) == left.sum():
                gaps.add(qubit)
            else:
                left[qubit] = True
    return left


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
    largest = max(patches, key=len)
    return sorted(largest)


def _quietly_on_line(payload: Payload) -> Payload:
    with warnings.catch_warnings(action="ignore", category=Notice):
        return to_line(payload)


def _lightest(plain: Payload, others: list[Payload | None]) -> Payload:
    """Resynthesis scatters rotations, which checks must then avoid. So it has to save something."""

    def weight(payload: Payload) -> tuple[int, int, int]:
        circuit = payload.circuit
        return native_gates(circuit), int(circuit.rotations.sum()), circuit.two_qubit_depth

    return min([plain, *(gathered(other) for other in others if other)], key=weight)
