"""Costs at the paper's sizes and at ten times them: `python benchmarks/scaling.py [STEP]...`.

Each step runs in a forked process. Time is its CPU time, and memory the growth of its peak.
"""

import contextlib
import json
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
from qiskit import qasm2, qasm3, qpy

import cpc
from cpc.cli.kept import keep
from cpc.formats.files import load_payload
from cpc.formats.to_qiskit import to_qiskit
from cpc.formats.to_stim import stim_text
from cpc.payloads.layered import brickwork
from cpc.shots.decoding_file import decoding_text
from cpc.study.config import read_studies
from cpc.workflow.plan.rates import rates_task

# The paper's largest payload has 50 qubits and about 7,300 two-qubit gates, as this one has.
PAPER = {"qubits": 50, "depth": 300, "checks": 20, "shots": 10**5, "series": 100}
NOISE = cpc.Noise.uniform(two_qubit=1e-4, readout=1e-3)


@cache
def payload(qubits, depth):
    return brickwork(qubits, np.random.default_rng(1), depth)


def reading(suffix, qubits, depth, **_):
    path, circuit = Path(f"circuit.{suffix}"), payload(qubits, depth).circuit
    if suffix == "qpy":
        with path.open("wb") as file:
            qpy.dump(to_qiskit(circuit), file)
    elif suffix == "stim":
        path.write_text(stim_text(circuit))
    else:
        path.write_text((qasm2 if suffix == "qasm" else qasm3).dumps(to_qiskit(circuit)))
    return partial(load_payload, path)


def protecting(qubits, depth, checks, shots, series, **options):
    options = {"kind": "two_sided", "connectivity": "line", "noise": NOISE, "seed": 1} | options
    return partial(cpc.protect, payload(qubits, depth), checks, **options)


def sampling(**size):
    return partial(cpc.sample, protecting(**size)(), NOISE, size["shots"], seed=1)


def computing(**size):
    return partial(cpc.exact, protecting(**size)(), NOISE, tolerance=0.01)


def exporting(**size):
    return protecting(**size)().to_qiskit


def postselecting(**size):
    decoding = protecting(**size, kind="one_sided")().decoding
    bits = np.random.default_rng(1).integers(2, size=(size["shots"], decoding.detectors.shape[1]))
    counts = dict.fromkeys((row.tobytes().decode() for row in (bits + 48).astype(np.uint8)), 1)
    Path("counts.json").write_text(json.dumps(counts))
    Path("decoding.json").write_text(decoding_text(decoding, 0))
    return partial(keep, Path(), Path("counts.json"), None)


def planning(series, checks, **_):
    study = {
        "payload": {"family": "random_clifford", "qubits": 10},
        "checks": {"from": 1, "to": checks},
        "noise": {"two_qubit": np.linspace(1e-3, 1e-2, series).round(9).tolist()},
    }
    Path("study.yaml").write_text(json.dumps({"studies": {"sweep": study}}))
    return lambda: rates_task(read_studies(Path("study.yaml"))["sweep"])


SHAPE = ("depth", "qubits", "checks")
STEPS = {  # what prepares each step, and the sizes that are multiplied, one at a time
    "read OpenQASM 2": (partial(reading, "qasm"), ["depth"]),
    "read OpenQASM 3": (partial(reading, "qasm3"), ["depth"]),
    "read QPY": (partial(reading, "qpy"), ["depth"]),
    "read Stim": (partial(reading, "stim"), ["depth"]),
    "draw two-sided checks": (protecting, SHAPE),
    "search one-sided checks": (partial(protecting, kind="one_sided", select="search"), SHAPE),
    "search spacetime checks": (
        partial(protecting, kind="spacetime", select="search", effort=0.1),
        ["depth", "qubits"],
    ),
    "sample": (sampling, [*SHAPE, "shots"]),
    "exact": (computing, SHAPE),
    "to_qiskit": (exporting, ["depth"]),
    "cpc postselect": (postselecting, ["shots"]),
    "plan a sweep": (planning, ["series"]),
}


def forked(function):
    answers = multiprocessing.get_context("fork").SimpleQueue()

    def answer():
        try:
            answers.put(function())
        except Exception as error:
            answers.put(error)

    process = multiprocessing.get_context("fork").Process(target=answer)
    process.start()
    process.join()
    found = RuntimeError("The process died.") if answers.empty() else answers.get()
    if isinstance(found, Exception):
        raise found
    return found


def cost(step):
    """Seconds and megabytes."""

    def peak():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    before, start = peak(), time.process_time()
    step()
    return time.process_time() - start, peak() - before


def measured(prepare, size):
    def prepared():
        prepare(qubits=4, depth=4, checks=1, shots=10, series=1)()  # imports are no part of it
        return forked(partial(cost, prepare(**size)))

    return forked(prepared)


def main(names):
    warnings.simplefilter("ignore")
    print("| Step | Ten times the | Seconds | Then | Factor | MB | Then |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for name, (prepare, sizes) in STEPS.items():
        if names and not any(part in name for part in names):
            continue
        seconds, memory = measured(prepare, PAPER)
        for size in sizes:
            longer, more = measured(prepare, PAPER | {size: 10 * PAPER[size]})
            times = f"{seconds:.2f} | {longer:.2f} | {longer / seconds:.1f}"
            print(f"| {name} | {size} | {times} | {memory:.0f} | {more:.0f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main(sys.argv[1:])
