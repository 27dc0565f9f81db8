"""The decoder beside discarding, on shots that Stim samples: `python benchmarks/decoder.py`.

Each row is a random Clifford on 20 qubits with 20 two-sided all-to-all checks, at ε = 0.001 and a
confidence of 0.9.
"""

import numpy as np
from sampler import timed

import cpc
from cpc.base import gf2
from cpc.payloads.clifford import random_clifford

SEEDS = range(5)
BATCH, BATCHES = 2**18, 16


def compare(seed):
    payload, noise = random_clifford(20, np.random.default_rng(seed)), cpc.Noise.uniform(1e-3)
    checked = cpc.protect(payload, 20, kind="two_sided", seed=seed)
    seconds, decoder = timed(cpc.Decoder, checked, noise, 0.9)
    corrector = decoder.corrector(checked, "state")
    shots, totals = checked.to_stim(noise).compile_detector_sampler(seed=seed), np.zeros(4)
    for _ in range(BATCHES):
        syndromes, errors = map(gf2.pack, shots.sample(BATCH, separate_observables=True))
        passed, (kept, flips) = ~syndromes.any(axis=1), corrector.correct(syndromes)
        wrong = errors[passed].any(axis=1), (errors != flips)[kept].any(axis=1)
        totals += np.array([mask.sum() for mask in (passed, kept, *wrong)])
    shares, rates = totals[:2] / (BATCH * BATCHES), totals[2:] / totals[:2]
    cells = (f"{plain:.4f} | {ours:.4f} | {ours / plain:.2f}" for plain, ours in (shares, rates))
    return f"| {seed} | {' | '.join(cells)} | {seconds:.2f} |"


def main():
    print(
        "| Seed | Kept, discarding | Kept, decoding | Ratio | Error, discarding | Error, decoding "
        "| Ratio | Building, s |"
    )
    print("| --- " * 8 + "|")
    for seed in SEEDS:
        print(compare(seed), flush=True)


if __name__ == "__main__":
    main()
