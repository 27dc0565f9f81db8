"""The speed of `cpc protect`: `python benchmarks/protect.py CHECKOUT FOLDER`.

CHECKOUT is a checkout of an earlier release with its kernels built, and FOLDER holds the payloads.
The first table times the whole command beside that release's, with the options that it had. The
second times `cpc.compare` on one thread and on two, whose tables must be identical.
"""

import argparse
import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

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
]
COMPARISONS = [
    ("brickwork/n30_d60.qasm", {}),
    ("shapes/scattered10.qasm", {"optimize": True}),
]


def run_protect(checkout, circuit, options):
    """Seconds on the clock and of CPU in all processes, and the recommended error."""
    command = [sys.executable, "-m", "cpc", "protect", str(circuit), *options.split(), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        start, before = time.perf_counter(), os.times()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
    answer = json.loads(done.stdout)
    return seconds, cpu, (answer["recommended"] or answer["rows"][0])["logical_error"]


def against_release(checkout, folder):
    for each in (checkout, ROOT):
        compileall.compile_dir(each / "cpc", quiet=1)  # as an installation does
    print("| Payload | Options | Seconds then, now | Ratio | CPU then, now | Error then, now |")
    print("| --- " * 6 + "|")
    rows = []
    for name, options in COMMANDS:
        then, now = (run_protect(each, folder / name, options) for each in (checkout, ROOT))
        rows.append((then[0], now[0], now[2] / then[2]))
        print(
            f"| {Path(name).stem} | `{options}` | {then[0]:.1f}, {now[0]:.1f} "
            f"| {then[0] / now[0]:.1f} | {then[1]:.1f}, {now[1]:.1f} "
            f"| {then[2]:.3g}, {now[2]:.3g} |",
            flush=True,
        )
    before, after, errors = zip(*rows, strict=True)
    print(
        f"\nIn all it is {sum(before) / sum(after):.1f} times as fast (aim: 3). The errors are "
        f"{statistics.geometric_mean(errors):.2f} times the release's as a geometric mean, and at "
        f"most {max(errors):.2f} times.\n"
    )


def across_threads(folder):
    print("| Payload | Options | Seconds on one thread | On two | Ratio (aim: 1.6) |")
    print("| --- " * 5 + "|")
    noise = cpc.Noise.from_backend("fake_kingston")
    for name, options in COMPARISONS:
        payload, seconds, tables = cpc.load(folder / name), [], []
        for threads in (2, 1):  # whatever the first call has to import counts against two
            start = time.perf_counter()
            tables.append(cpc.compare(payload, noise=noise, threads=threads, **options).table)
            seconds.append(time.perf_counter() - start)
        pd.testing.assert_frame_equal(*tables, check_exact=True)
        two, one = seconds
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
