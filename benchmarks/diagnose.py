"""How often `cpc.diagnose` finds a planted fault, and how fast `cpc.fit` is.

The shots come from the plain Stim model of `stim_score.py`, in which one coupler or one readout is
made ten times worse. cpc gets only the shots and the original calibration.
"""

import argparse
import time
import warnings

import numpy as np
import stim
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray
from qiskit_ibm_runtime import fake_provider
from stim_score import noisy

import cpc


class Simulation:
    """A checked circuit in Stim. A part is a pair of physical qubits, or one that is measured."""

    def __init__(self, checked, target, own_timing=True):
        self.circuit, wire, self.records = noisy(checked.to_qiskit(), target, own_timing)
        self.qubit, self.parities = {w: q for q, w in wire.items()}, checked.parities

    def changed(self, factor):
        """The circuit with the error of each part multiplied by `factor(part)`."""
        circuit = stim.Circuit()
        for item in self.circuit:
            if item.name in ("DEPOLARIZE2", "M"):
                most = 0.5 if item.name == "M" else 15 / 16
                for group in item.target_groups():
                    part = tuple(sorted(self.qubit[target.value] for target in group))
                    error = min(item.gate_args_copy()[0] * factor(part), most)
                    circuit.append(item.name, group, error)
            else:
                circuit.append(item)
        return circuit

    def visible_parts(self):
        """The couplers, and the readouts that belong to a detector."""
        couplers, reads = set(), []
        for item in self.circuit:
            for group in item.target_groups() if item.name in ("DEPOLARIZE2", "M") else ():
                part = tuple(sorted(self.qubit[target.value] for target in group))
                (reads.append if item.name == "M" else couplers.add)(part)
        bits = {bit for parity in self.parities for bit in parity}
        seen = [c for c in sorted(couplers) if self._fires(c)]
        return seen, [part for part, bit in zip(reads, self.records, strict=True) if bit in bits]

    def _fires(self, coupler):
        circuit = stim.Circuit()
        for item in self.changed(lambda part: part == coupler):
            if item.name not in ("DEPOLARIZE1", "PAULI_CHANNEL_1"):
                circuit.append(item)
        for parity in self.parities:
            back = [self.records.index(bit) - len(self.records) for bit in parity]
            circuit.append("DETECTOR", map(stim.target_rec, back))
        return circuit.detector_error_model().num_errors > 0

    def shots(self, count, seed, factor=lambda part: 1):
        measured = self.changed(factor).compile_sampler(seed=seed).sample(count)
        return BitArray.from_bool_array(measured[:, np.argsort(self.records)], order="little")


def brickwork(qubits, depth, seed=1):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for layer in range(depth):
        for qubit in range(qubits):
            circuit.rz(rng.integers(4) * np.pi / 2, qubit)
            circuit.sx(qubit)
        for qubit in range(layer % 2, qubits - 1, 2):
            circuit.cz(qubit, qubit + 1)
    circuit.measure_all()
    return circuit


def workloads():
    search = {"kind": "spacetime", "select": "search", "effort": 0.1, "seed": 1}
    state = brickwork(20, 20, seed=2).remove_final_measurements(inplace=False)
    for name, device, payload, checks, options in [
        ("brickwork 12 x 12", "Kingston", brickwork(12, 12), 8, search),
        ("brickwork 24 x 10", "Fez", brickwork(24, 10), 14, search),
        ("state 20 x 20", "Marrakesh", state, 12, {**search, "input": "zero", "error": "state"}),
        ("brickwork 8 x 8", "Sherbrooke", brickwork(8, 8), 6, search),
        ("brickwork 5 x 6", "Kingston", brickwork(5, 6), 4, {"kind": "one_sided", "seed": 1}),
    ]:
        backend = getattr(fake_provider, f"Fake{device}")()
        checked = cpc.protect(payload, checks, backend=backend, **options)
        yield f"{name}, {checked.checks} {checked.kind}, {device}", checked, backend


def hits(checked, backend, options):
    """How often a bad coupler and a bad readout are among three suspects, and how often no change
    gives no suspect: with the calibration as it is, and with every part drifted by 15%."""
    simulation = Simulation(checked, backend.target, own_timing=not options.reschedule)
    noise, trials, worse = cpc.Noise.from_backend(backend), options.trials, options.worse
    rng, found = np.random.default_rng(1), []

    def suspects(factor):
        result = simulation.shots(options.shots, rng.integers(2**32), factor)
        return cpc.diagnose(checked, result, noise).suspects

    for parts in simulation.visible_parts():
        picked = [parts[i] for i in np.resize(rng.permutation(len(parts)), trials)]
        found.append(sum(p in suspects(lambda q, p=p: worse if q == p else 1)[:3] for p in picked))
    for spread in (0, 0.15):
        drifts = (np.exp(rng.normal(0, spread, (backend.num_qubits,) * 2)) for _ in range(trials))
        found.append(sum(not suspects(lambda q, d=d: d[q[0], q[-1]]) for d in drifts))
    return found


def speed():
    backend = fake_provider.FakeKingston()
    checked = cpc.protect(
        brickwork(76, 40), 30, kind="spacetime", backend=backend, input="zero", seed=1
    )
    simulation, noise = Simulation(checked, backend.target), cpc.Noise.from_backend(backend)
    result = simulation.shots(10**6, 1, lambda part: 1.5)
    start = time.process_time()
    cpc.fit(noise, [(checked, result)])
    seconds = time.process_time() - start
    print(
        f"\nFitting a million shots of {len(simulation.qubit)} qubits, {checked.checks} "
        f"checks and {len(checked.circuit.pairs):,} two-qubit gates takes "
        f"{seconds:.1f} s of processor time."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="for each cell of the table")
    parser.add_argument("--shots", type=int, default=100_000)
    parser.add_argument("--worse", type=float, default=10, help="the factor on the bad part")
    parser.add_argument("--reschedule", action="store_true", help="ignore the circuit's delays")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        "| Circuit | Bad coupler found | Bad readout found | No change, none named | "
        "15% drift, none named |"
    )
    print("| --- " * 5 + "|")
    for name, checked, backend in workloads():
        found = hits(checked, backend, options)
        print(f"| {name} | {' | '.join(f'{n} of {options.trials}' for n in found)} |", flush=True)
    speed()


if __name__ == "__main__":
    main()
