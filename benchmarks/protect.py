"""The speed of `cpc protect`: `python benchmarks/protect.py CHECKOUT FOLDER`.

CHECKOUT is a checkout of an earlier release with its kernels built, and FOLDER holds the payloads.
The first table times the whole command beside that release's, with the options that it had. The
second times `cpc.compare` on one thread and on two, whose tables must be identical. The two
sides take turns, once for each seed, so that a drift in the machine's speed meets both.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cpc

ROOT = Path(__file__).resolve().parents[1]
KINGSTON, UNIFORM = "--backend fake_kingston", "--two-qubit 0.003 --readout 0.01"
COMMANDS = [
    (ROOT / "config/circuits/mirror.qasm", KINGSTON),
    ("brickwork/n12_d24.qasm", UNIFORM),
    ("brickwork/n12_d72.qasm", KINGSTON),
    ("brickwork/n30_d60.qasm", f"{UNIFORM} --connectivity line"),
    ("brickwork/n30_d60.qasm", KINGSTON),
    ("shapes/tree31.qasm", KINGSTON),
    ("shapes/ring20.qasm", KINGSTON),
    ("shapes/grid4x4.qasm", "--backend fake_miami"),
    ("qasmbench/bv_n14.qasm", KINGSTON),
    ("qasmbench/adder_n10.qasm", KINGSTON),
]
SEEDS = range(3)
COMPARISONS = [
    ("brickwork/n30_d60.qasm", {}),
    ("shapes/scattered10.qasm", {"optimize": True}),
]


def run_protect(checkout, circuit, options):
    """Seconds on the clock, and the recommended error."""
    command = [sys.executable, "-m", "cpc", "protect", str(circuit), *options.split(), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        environment, start = os.environ | {"PYTHONPATH": str(checkout)}, time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        seconds = time.perf_counter() - start
    answer = json.loads(done.stdout)
    return seconds, (answer["recommended"] or answer["rows"][0])["logical_error"]


def against_release(checkout, folder):
    for each in (checkout, ROOT):
        compileall.compile_dir(each / "cpc", quiet=1)  # as an installation does
    print("| Payload | Options | Seconds then, now | Ratio (aim: 3) | Error then, now | Ratio |")
    print("| --- " * 6 + "|")
    for name, options in COMMANDS:
        runs = [
            [run_protect(side, folder / name, f"{options} --seed {s}") for side in (checkout, ROOT)]
            for s in SEEDS
        ]
        (before, old_error), (after, error) = np.mean(runs, axis=0)
        print(
            f"| {Path(name).stem} | `{options}` | {before:.1f}, {after:.1f} | {before / after:.1f} "
            f"| {old_error:.3g}, {error:.3g} | {error / old_error:.2f} |",
            flush=True,
        )


def across_threads(folder):
    print("\n| Payload | Options | Seconds on one thread | On two | Ratio (aim: 1.6) |")
    print("| --- " * 5 + "|")
    noise = cpc.Noise.from_backend("fake_kingston")
    for name, options in COMPARISONS:
        payload, seconds = cpc.load(folder / name), {2: [], 1: []}
        for seed in SEEDS:
            tables = []
            for threads, times in seconds.items():  # the first call's imports count against two
                start = time.perf_counter()
                found = cpc.compare(payload, noise=noise, threads=threads, seed=seed, **options)
                times.append(time.perf_counter() - start)
                tables.append(found.table)
            pd.testing.assert_frame_equal(*tables, check_exact=True)
        two, one = map(np.mean, seconds.values())
        print(f"| {Path(name).stem} | {options or ''} | {one:.1f} | {two:.1f} | {one / two:.2f} |")
    print("\nThe tables are identical.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", cpc.Notice)
    against_release(options.checkout.resolve(), options.folder.resolve())
    across_threads(options.folder)


if __name__ == "__main__":
    main()
