"""The whole paper from empty, beside an earlier release: `python benchmarks/paper.py CHECKOUT`.

CHECKOUT is a checkout of that release with its kernels built. Both run on this interpreter, one
after the other, and must take the same shots at the same points. A study whose payload and noise
have not changed must also give the same rows.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
SETTING = ["family", "scale_gate", "scale_idle"]
WORK = ["kind", "chain", "qubits", "checks", "instance", "engine", "shots"]


def run_paper(checkout, folder, cores):
    """Seconds on the clock, and of CPU in all processes."""
    compileall.compile_dir(checkout / "cpc", quiet=1)  # as an installation does
    folder.mkdir()
    command = [sys.executable, "-m", "cpc", "run", "paper", "--cores", str(cores)]
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(checkout)}, check=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user
    return time.perf_counter() - start, cpu - before.children_system


def require_same_work(old, new):
    """Returns the numbers of rows and shots, and the studies whose payload or noise changed."""
    rows, shots, changed = 0, 0, []
    for path in sorted(old.glob("results/*/rates.parquet")):
        before, after = pd.read_parquet(path), pd.read_parquet(new / path.relative_to(old))
        if not before[SETTING].equals(after[SETTING]):
            before, changed = before[WORK], [*changed, path.parent.name]
        same = {"obj": path.parent.name, "rtol": 1e-9, "atol": 1e-12}
        pd.testing.assert_frame_equal(after[before.columns], before, **same)
        rows, shots = rows + len(before), shots + int(before["shots"].sum())
    return rows, shots, changed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        before = run_paper(options.checkout.resolve(), old, options.cores)
        after = run_paper(ROOT, new, options.cores)
        print("| Seconds | The release | Now | Ratio |\n| --- | --- | --- | --- |")
        for name, then, now in zip(("on the clock", "of CPU"), before, after, strict=True):
            print(f"| {name} | {then:.0f} | {now:.0f} | {then / now:.2f} |")
        rows, shots, changed = require_same_work(old, new)
    print(f"Both give {rows:,} rows, from {shots:,} shots.")
    print(f"They are the same, but for the payload or noise of: {', '.join(changed) or 'none'}.")


if __name__ == "__main__":
    main()
