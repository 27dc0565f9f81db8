"""The speed of `cpc protect`: `python benchmarks/protect.py CHECKOUT FOLDER`.

CHECKOUT is a checkout of an earlier release with its kernels built, and FOLDER holds the payloads.
The first table times the whole command beside that release's, with the options that it had. The
second times `cpc.compare` on one thread and on two, whose tables must be identical. The two
sides take turns, once for each seed, so that a drift in the machine's speed meets both.
"""

import argparse
import compileall
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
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
COMPARISONS = [  # with how often to run each
    ("brickwork/n30_d60.qasm", {}, 9),
    ("shapes/scattered10.qasm", {"optimize": True}, 3),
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
    every = []
    for name, options in COMMANDS:
        runs = [
            [run_protect(side, folder / name, f"{options} --seed {s}") for side in (checkout, ROOT)]
            for s in SEEDS
        ]
        every += runs
        (before, old_error), (after, error) = np.mean(runs, axis=0)
        print(
            f"| {Path(name).stem} | `{options}` | {before:.1f}, {after:.1f} | {before / after:.1f} "
            f"| {old_error:.3g}, {error:.3g} | {error / old_error:.2f} |",
            flush=True,
        )
    (before, old_errors), (after, errors) = np.transpose(every, (1, 2, 0))
    print(
        f"\nIn all it is {before.sum() / after.sum():.1f} times as fast (aim: 3). No single run's "
        f"error is more than {max(errors / old_errors):.2f} times the release's."
    )


def run_compare(path, **options):
    """Seconds on the clock, and the table."""
    warnings.simplefilter("ignore", cpc.Notice)
    payload, noise = cpc.load(path), cpc.Noise.from_backend("fake_kingston")
    start = time.perf_counter()
    found = cpc.compare(payload, noise=noise, **options)
    return time.perf_counter() - start, found.table


def across_threads(folder):
    """Cores can slow each other. Two separate runs at once show what the machine allows at most."""
    print("\n| Payload | Options | Seconds on one thread, on two | Ratio (aim: 1.6) | At most |")
    print("| --- " * 5 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        other.submit(run_compare, folder / COMPARISONS[0][0], effort=0.1).result()  # it imports
        for name, options, repeats in COMPARISONS:
            rows = []
            for seed in range(repeats):  # the first call's imports count against two threads
                run = partial(run_compare, folder / name, seed=seed, **options)
                (two, shared), (one, alone) = run(threads=2), run(threads=1)
                pd.testing.assert_frame_equal(shared, alone, check_exact=True)
                beside = other.submit(run, threads=1)
                both = (run(threads=1)[0] + beside.result()[0]) / 2
                rows.append((one, two, one / two, 2 * one / both))
            cells = "{:.1f}, {:.1f} | {:.2f} | {:.2f}".format(*np.median(rows, axis=0))
            print(f"| {Path(name).stem} | {options or ''} | {cells} |", flush=True)
    print("\nThe tables are identical.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    against_release(options.checkout.resolve(), options.folder.resolve())
    across_threads(options.folder)


if __name__ == "__main__":
    main()
