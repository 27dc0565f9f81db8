"""The exact engine beside Stim, in one process: `python benchmarks/exact.py`.

Both aim for a 95% interval within 1% of the logical error. Our time includes building the fault
table. Stim's is its measured time per shot, times the shots that it needs.
"""

import math
import warnings

import numpy as np
from sampler import timed
from stim_peer import StimPeer

import cpc
from cpc.payloads.clifford import random_clifford
from cpc.simulate.rates import Z_95

PRECISION = 0.01
STIM_SHOTS = 10**6
WORKLOADS = [  # qubits, checks, kind, connectivity and two-qubit error
    (30, 20, "one_sided", "all_to_all", 1e-3),
    (30, 20, "two_sided", "all_to_all", 1e-3),
    (30, 20, "two_sided", "line", 1e-3),
    (30, 20, "flagged", "all_to_all", 1e-3),
    (30, 20, "two_sided", "all_to_all", 1e-5),
    (30, 40, "two_sided", "all_to_all", 6e-3),
    (5, 5, "two_sided", "all_to_all", 3e-3),
]


def compare(qubits, checks, kind, connectivity, level):
    payload, noise = random_clifford(qubits, np.random.default_rng(1)), cpc.Noise.uniform(level)
    checked = cpc.protect(payload, checks, kind=kind, connectivity=connectivity, seed=1)
    ours, rates = timed(cpc.exact, checked, noise, tolerance=PRECISION, repeats=5)
    passing, error = rates.postselection, rates.logical_error
    theirs, (done, accepted, errors) = timed(StimPeer(checked, noise).count, STIM_SHOTS)
    for seen, expected in ((accepted, done * passing), (errors, accepted * error)):
        assert abs(seen - expected) < 5 * math.sqrt(expected + 1), "the two disagree"
    needed = theirs / done * (Z_95 / PRECISION) ** 2 * (1 - error) / (error * passing)
    precision = np.ptp(rates.logical_error_interval) / 2 / error
    return (
        f"| {qubits} | {checks} {kind}, {connectivity} | {level:g} | {passing:.3g} | {error:.4g} | "
        f"{100 * precision:.2g}% | {ours * 1e3:.1f} | {needed:.3g} | {needed / ours:.3g} |"
    )


def main():
    warnings.simplefilter("ignore")
    print(
        "| Qubits | Checks | ε | Acceptance | Logical error | Its interval, ± | cpc, ms | "
        f"Stim to ± {PRECISION:.0%}, s | Ratio |"
    )
    print("| --- " * 9 + "|")
    for workload in WORKLOADS:
        print(compare(*workload), flush=True)


if __name__ == "__main__":
    main()
