"""Placing, routing and optimising a payload with Qiskit's transpiler.

Each function takes a payload whose wires are the user's qubits, and gives one that says where they
start and end. Qiskit's passes repeat only when they are seeded, so each takes a seed.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import (
    CouplingMap,
    InstructionProperties,
    Target,
    generate_preset_pass_manager,
)

from cpc.base.arrays import Ints
from cpc.base.errors import Notice
from cpc.base.imports import without
from cpc.circuit.circuit import (
    ARGUMENT,
    FIRST,
    GATE,
    NONE,
    SECOND,
    Circuit,
    barrier,
    operations,
)
from cpc.circuit.gates import Gate
from cpc.circuit.idle import restricted, used_wires
from cpc.circuit.payload import Payload
from cpc.formats.from_qiskit import to_payload
from cpc.formats.to_qiskit import to_qiskit
from cpc.noise.device import Device

_BASIS = ["cz", "rz", "sx", "x"]


def on_qubits(
    payload: Payload,
    device: Device,
    qubits: Sequence[int],
    seed: int,
    *,
    optimize: bool,
    fixed: bool = False,
) -> Payload | None:
    """The payload placed and routed on some connected qubits of a device.

    Args:
        payload: What to route.
        device: Its calibration guides the placement.
        qubits: The qubits that may be used.
        seed: Fixes the transpiler's random choices.
        optimize: Whether gates may be cancelled and resynthesised. If not, only SWAPs are added.
        fixed: Whether wire i must start on `qubits[i]`.

    Returns:
        The placed payload, or None if resynthesis hid that it is Clifford.
    """
    start = list(range(payload.num_qubits)) if fixed else None
    found = _transpiled(
        payload, seed, optimize, target=_target(device, qubits), initial_layout=start
    )
    return found and replace(found, placement=tuple(qubits[q] for q in found.placement))


def optimized(payload: Payload, seed: int, *, line: bool) -> Payload | None:
    """The payload with fewer gates, on a line or with any pair of qubits joined."""
    n = payload.num_qubits
    path = CouplingMap.from_line(n) if line and n > 1 else None
    found = _transpiled(payload, seed, True, basis_gates=_BASIS, coupling_map=path)
    return found and replace(found, placement=())


def _transpiled(payload: Payload, seed: int, optimize: bool, **options: Any) -> Payload | None:
    """Its `placement` counts the transpiler's qubits."""
    with without("qiskit_ibm_runtime"):  # Qiskit would load it for plugins that are of no use here
        manager = generate_preset_pass_manager(
            3, seed_transpiler=seed % 2**63, qubits_initially_zero=False, **options
        )
    manager.scheduling = None
    if not optimize:
        manager.init = manager.translation = manager.optimization = None
    source = to_qiskit(payload.circuit) if optimize else _skeleton(payload.circuit)
    source.add_register(ClassicalRegister(len(payload.measured), "bits"))
    for bit, wire in enumerate(payload.measured):
        source.measure(wire, bit)
    result = manager.run(source)
    starts = ends = list(range(payload.num_qubits))
    if result.layout is not None:
        starts = result.layout.initial_index_layout(filter_ancillas=True)
        ends = result.layout.final_index_layout()
    circuit = _gates(result) if optimize else _fleshed(result, payload.circuit)
    if payload.is_clifford and circuit.rotations.any():
        return None
    used = used_wires(Payload(circuit))
    used[[*starts, *ends]] = True
    wires = np.cumsum(used) - 1
    outputs = wires[ends]
    return replace(
        payload,
        circuit=restricted(Payload(circuit), used).circuit,
        measured=tuple(outputs[list(payload.measured)].tolist()),
        boxes=(),
        inputs=tuple(wires[starts].tolist()),
        outputs=tuple(outputs.tolist()),
        swaps=result.count_ops().get("swap", 0),
        placed=False,
        placement=tuple(np.flatnonzero(used).tolist()),
        optimized=optimize,
    )


def _gates(result: QuantumCircuit) -> Circuit:
    """The transpiler's gates, as Cliffords wherever their angles allow."""
    unitary = QuantumCircuit(result.qubits)
    for item in result.data:
        if item.name != "measure":
            unitary._append(item)
    with warnings.catch_warnings(action="ignore", category=Notice):  # not the user's angles
        return to_payload(unitary).circuit


def _skeleton(circuit: Circuit) -> QuantumCircuit:
    """A stand-in for each operation, whose angle is its row. So routing can change none."""
    ops = circuit.ops.copy()
    rows = np.flatnonzero(ops[:, GATE] != Gate.BARRIER)
    ops[rows, GATE] = np.where(ops[rows, SECOND] == NONE, Gate.RZ, Gate.RZZ)
    ops[rows, ARGUMENT] = rows
    return to_qiskit(Circuit(circuit.num_qubits, ops, tuple(map(float, range(len(ops))))))


def _fleshed(result: QuantumCircuit, circuit: Circuit) -> Circuit:
    """The routed skeleton with the real operations, and three CX for each SWAP."""
    number = {qubit: i for i, qubit in enumerate(result.qubits)}
    pieces: list[Ints] = [circuit.ops[:0]]
    for item in result.data:
        qubits = [number[qubit] for qubit in item.qubits]
        if item.name == "barrier":
            pieces.append(barrier(qubits))
        elif item.name == "swap":
            a, b = qubits
            pieces.append(operations(Gate.CX, [a, b, a], [b, a, b]))
        elif item.name != "measure":
            pieces.append(circuit.ops[[round(item.params[0])]])
            pieces[-1][0, FIRST : FIRST + len(qubits)] = qubits
    return replace(circuit, num_qubits=result.num_qubits, ops=np.vstack(pieces))


def _target(device: Device, qubits: Sequence[int]) -> Target:
    """The working gates among `qubits`, which are numbered in that order."""
    target, gates = Target(num_qubits=len(qubits)), get_standard_gate_name_mapping()
    none = np.zeros(device.num_qubits)
    for name, errors in (
        ("rz", none),
        ("delay", none),
        ("sx", device.sx_error),
        ("x", device.x_error),
        ("measure", device.readout_error),
    ):
        known = {(i,): InstructionProperties(error=errors[q]) for i, q in enumerate(qubits)}
        target.add_instruction(gates[name], known)
    # Qiskit cannot turn gates round where couplers have different ones. It gets CZ there, which cpc
    # translates later, as it does every gate.
    gate, edges = device.native, device.edge_index[np.ix_(qubits, qubits)]
    if device.mixed is not None or gate == Gate.CZ:
        gate, edges = Gate.CZ, device.links[np.ix_(qubits, qubits)]
    target.add_instruction(
        gates[gate.name.lower()],
        {
            (a, b): InstructionProperties(error=device.edge_error[edges[a, b]])
            for a, b in np.argwhere(edges >= 0).tolist()
        },
    )
    return target
