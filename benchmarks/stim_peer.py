"""Stim at its best on a checked circuit: the peer of every speed benchmark.

It uses FlipSimulator with gates fused per layer, counts on packed bits, and picks the fastest
batch size. Building the circuit and picking the batch are not timed.
"""

import time
from collections import defaultdict

import numpy as np
import stim

from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, SECOND
from cpc.circuit.gates import Gate
from cpc.compile.compiled import Compiled
from cpc.compile.device import for_noise
from cpc.formats.to_stim import stim_text
from cpc.noise.model import Noise

BATCHES = (2**10, 2**12, 2**14, 2**16)


class StimPeer:
    def __init__(self, checked: Compiled, noise: Noise) -> None:
        checked, noise = for_noise(checked, noise)
        circuit, channels = checked.circuit, noise.channels(checked.circuit)
        used = np.union1d(circuit.ops[:, FIRST : SECOND + 1], checked.ends)
        used = used[used >= 0]
        wires = np.searchsorted(used, np.arange(circuit.num_qubits))  # idle qubits cost nothing
        plain = stim.Circuit(stim_text(circuit.on(wires, len(used)), *channels))
        self.circuit, self.width = _fused(plain), len(used)
        measures = circuit.ops[circuit.ops[:, GATE] == Gate.MEASURE]
        clbit = dict(zip(wires[measures[:, FIRST]], measures[:, ARGUMENT], strict=True))
        order = [clbit[t.value] for op in self.circuit if op.name == "M" for t in op.targets_copy()]
        self.detectors = [np.flatnonzero(row[order]) for row in checked.decoding.detectors]
        self.state = checked.error == "state"
        self.data = (
            wires[list(checked.ends)] if self.state else np.isin(order, checked.decoding.measured)
        )
        self.batch = min(BATCHES, key=self._trial)

    def count(self, shots: int, batch: int | None = None) -> tuple[int, int, int]:
        """Shots, accepted shots and logical errors. Shots are rounded down to whole batches."""
        batch = batch or self.batch
        simulator = stim.FlipSimulator(
            batch_size=batch, num_qubits=self.width, disable_stabilizer_randomization=True, seed=1
        )
        accepted = errors = 0
        for _ in range(rounds := max(1, shots // batch)):
            simulator.clear()
            simulator.do(self.circuit)
            xs, zs, flips, _, _ = simulator.to_numpy(
                bit_packed=True,
                output_xs=self.state,
                output_zs=self.state,
                output_measure_flips=True,
            )
            fired = np.zeros(batch // 8, dtype=np.uint8)
            for records in self.detectors:
                fired |= np.bitwise_xor.reduce(flips[records], axis=0)
            wrong = np.bitwise_or.reduce((xs | zs if self.state else flips)[self.data], axis=0)
            accepted += int(np.bitwise_count((~fired).view(np.uint64)).sum())
            errors += int(np.bitwise_count((~fired & wrong).view(np.uint64)).sum())
        return rounds * batch, accepted, errors

    def _trial(self, batch: int) -> float:
        start = time.process_time()
        self.count(2 * max(BATCHES), batch)
        return time.process_time() - start


def _fused(circuit: stim.Circuit) -> stim.Circuit:
    """One instruction for all like operations of a layer. Paulis, which move no frame, go."""
    clock, layers = defaultdict(int), defaultdict(lambda: defaultdict(list))
    for op in circuit:
        for group in op.target_groups() if op.name not in ("I", "X", "Y", "Z") else ():
            qubits = [target.value for target in group]
            layer = max(clock[q] for q in qubits)
            # Two-qubit gates wait for a multiple of 16, so that they and their noise line up.
            if len(qubits) == 2 and stim.gate_data(op.name).is_unitary:
                layer += -layer % 16
            clock.update(dict.fromkeys(qubits, layer + 1))
            layers[layer][op.name, tuple(op.gate_args_copy())] += qubits
    fused = stim.Circuit()
    for layer in sorted(layers):
        for (name, arguments), qubits in layers[layer].items():
            fused.append(name, qubits, arguments)
    return fused
