"""The sampler beside Stim, in one process: `python benchmarks/sampler.py [SHOTS]`.

Our time includes building the fault table; Stim's includes no set-up.
"""

import math
import resource
import sys
import time
import warnings

import numpy as np
from stim_peer import StimPeer

import cpc
from cpc.api.faults import faults_of
from cpc.payloads.clifford import random_clifford
from cpc.simulate import _kernel

WORKLOADS = [  # qubits, checks, kind, connectivity, and a two-qubit error or a device
    (10, 10, "two_sided", "all_to_all", 3e-3),
    (10, 20, "flagged", "line", 5e-3),
    (20, 20, "two_sided", "line", 1e-3),
    (20, 20, "one_sided", "all_to_all", 1e-4),
    (30, 20, "one_sided", "all_to_all", 1e-3),
    (30, 20, "two_sided", "line", 5e-3),
    (50, 20, "one_sided", "line", 1e-3),
    (50, 20, "two_sided", "line", 1e-4),
    (10, 10, "one_sided", "line", "fake_washington"),
    (20, 20, "two_sided", "line", "fake_kingston"),
]


def timed(function, *arguments, repeats=1, **options):
    """The least seconds that a call takes, and its result."""
    seconds = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*arguments, **options)
        seconds = min(seconds, time.perf_counter() - start)
    return seconds, result


def compare(shots, qubits, checks, kind, connectivity, level):
    device = level if isinstance(level, str) else None
    noise = cpc.Noise.from_backend(device) if device else cpc.Noise.uniform(level)
    payload = random_clifford(qubits, np.random.default_rng(1))
    options = {"kind": kind, "connectivity": connectivity, "backend": device, "seed": 1}
    checked = cpc.protect(payload, checks, **options)
    one, rates = timed(cpc.sample, checked, noise, shots, seed=1, repeats=3)
    peer = StimPeer(checked, noise)
    theirs, (done, accepted, _) = timed(peer.count, shots)
    spread = math.sqrt(2 * max(accepted, 1)) / done
    assert abs(rates.postselection - accepted / done) < 5 * spread, "the two disagree"
    ratio = theirs / done / (one / shots)
    # Long enough for the set-up, which is on one thread, not to count.
    long = int(2 * shots / one)
    # In turns, so that a drift in the machine's speed touches both alike.
    turns = [
        [timed(cpc.sample, checked, noise, long, threads=n)[0] for n in (1, 2)] for _ in range(9)
    ]
    single, double = np.transpose(turns)
    faults = faults_of(checked, noise)[0].rates.sum()
    return (
        f"| {qubits} | {checks} {kind}, {connectivity} | {level} | {faults:.2f} | {one:.3f} | "
        f"{theirs:.2f} | {ratio:.0f} | {single.min() / long / faults * 1e9:.2f} | "
        f"{np.median(single / double):.2f} |"
    )


def set_up(payload, noise):
    return faults_of(cpc.protect(payload, 20, kind="two_sided", connectivity="line"), noise)[0]


def main(shots):
    warnings.simplefilter("ignore")
    print("| Qubits | Checks | Noise | Faults per shot | cpc, s | Stim, s | Ratio | ", end="")
    print("ns per fault | Two threads |")
    print("| --- " * 9 + "|")
    for workload in WORKLOADS:
        print(compare(shots, *workload), flush=True)
    state = np.random.default_rng(1).bit_generator.random_raw(_kernel.STATE_WORDS)
    print()
    for level, name in enumerate(("portable", "AVX2", "AVX-512")[: _kernel.BEST_INSTRUCTIONS + 1]):
        seconds, _ = timed(_kernel.random_words, state, level, 10**8, repeats=3)
        print(f"- Random numbers alone, {name}: {seconds * 10:.2f} ns per fault")
    payload = random_clifford(20, np.random.default_rng(1))
    seconds, _ = timed(set_up, payload, cpc.Noise.uniform(1e-3), repeats=20)
    print(f"- 20 qubits, 20 checks on a line, circuit and fault table: {seconds * 1e3:.1f} ms")
    print(f"- Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**7)
