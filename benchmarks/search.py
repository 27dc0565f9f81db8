"""Searched against random nested checks, scored by Stim: `python benchmarks/search.py [SHOTS]`.

Each row is a random Clifford payload on 10 qubits with 10 checks and two-qubit depolarizing noise
of 0.003. The random checks share SHOTS between them, and the searched ones get as many.
"""

import sys
import time
import warnings
from itertools import count, product

import numpy as np

import cpc
from cpc.payloads.clifford import random_clifford

PAYLOADS, DRAWS = 4, 40
GOALS = {"all_to_all": 2.0, "line": 1.4}
NOISE = cpc.Noise.uniform(two_qubit=3e-3)
SEEDS = count()  # a shared seed would give every circuit the same luck


def scored(checked, shots):
    """Acceptance and logical error."""
    sampler = checked.to_stim(NOISE).compile_detector_sampler(seed=next(SEEDS))
    detectors, observables = sampler.sample(shots, separate_observables=True, bit_packed=True)
    accepted = ~detectors.any(axis=1)
    return accepted.mean(), observables[accepted].any(axis=1).mean()


def searched(payload, checks, noise, **options):
    start = time.process_time()
    checked = cpc.protect(payload, checks, select="search", noise=noise, **options)
    return checked, time.process_time() - start


def compare(kind, connectivity, seed, shots):
    payload = random_clifford(10, np.random.default_rng(seed))
    options = {"kind": kind, "connectivity": connectivity}
    drawn = (cpc.protect(payload, 10, seed=draw, **options) for draw in range(DRAWS))
    kept, error = np.mean([scored(checked, shots // DRAWS) for checked in drawn], axis=0)
    checked, seconds = searched(payload, 10, NOISE, seed=seed, **options)
    our_kept, our_error = scored(checked, shots)
    return (
        f"| {kind}, {connectivity} | {seed} | {error:.4f} | {our_error:.4f} | "
        f"{error / our_error:.2f} | {GOALS[connectivity]} | {kept:.3f} | {our_kept:.3f} | "
        f"{seconds:.1f} |"
    )


def main(shots):
    warnings.simplefilter("ignore")
    print(
        "| Checks | Payload | Error, random | Error, searched | Ratio | Goal | "
        "Acceptance, random | Acceptance, searched | Search, s |"
    )
    print("| --- " * 9 + "|")
    for kind, connectivity, seed in product(("one_sided", "two_sided"), GOALS, range(PAYLOADS)):
        print(compare(kind, connectivity, seed, shots), flush=True)
    print()
    payload, noise = random_clifford(50, np.random.default_rng(0)), cpc.Noise.uniform(1e-3)
    for kind, connectivity in (("one_sided", "all_to_all"), ("two_sided", "line")):
        _, seconds = searched(payload, 20, noise, kind=kind, connectivity=connectivity, seed=0)
        print(f"- 50 qubits, 20 {kind} checks, {connectivity}: searched in {seconds:.1f} s")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**6)
