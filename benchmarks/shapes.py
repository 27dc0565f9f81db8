"""Circuits that do not lie on a line, beside Qiskit alone: `python benchmarks/shapes.py FOLDER`.

FOLDER holds the payloads that `ROWS` names. cpc runs as `cpc protect --optimize --min-acceptance
0.25 --max-ancillas 24` does, and Qiskit's transpiler at level 3. Stim scores all the circuits. An
error is any flipped bit in a kept shot.
"""

import argparse
import math
import statistics
import time
import warnings
from pathlib import Path

from qiskit import transpile
from stim_score import score

import cpc
from cpc.noise.backends import fake_backend

# The error that release 0.1.0 recommended, from the payload and from Qiskit's output for it.
ROWS = {
    ("star30", "fake_kingston"): (0.056, 0.166),
    ("tree31", "fake_kingston"): (0.098, 0.266),
    ("grid4x4", "fake_miami"): (0.453, 0.333),
    ("grid4x4", "fake_kingston"): (0.590, 0.623),
    ("ring20", "fake_kingston"): (0.705, 0.178),
    ("scattered10", "fake_kingston"): (0.031, 0.339),
}
KEPT = 100_000


def gates(circuit):
    return sum(len(item.qubits) == 2 and item.name != "barrier" for item in circuit.data)


def measure(path, backend, seed):
    """The scores of Qiskit's circuit and of cpc's two, and the cells of the table's row."""
    payload = cpc.load(path)
    theirs = transpile(payload, backend, optimization_level=3, seed_transpiler=seed)
    start = time.perf_counter()
    found = cpc.compare(
        payload, backend=backend, optimize=True, min_acceptance=0.25, max_ancillas=24, seed=seed
    )
    seconds, best = time.perf_counter() - start, found.recommended or found.unchecked
    circuits = theirs, found.unchecked.to_qiskit(), best.to_qiskit()
    scores = [
        score(circuit, backend.target, parities, bits=range(payload.num_clbits), kept=KEPT)
        for circuit, parities in zip(circuits, ([], [], best.parities), strict=True)
    ]
    cells = [f"{s.error:.3f} ({gates(c)})" for s, c in zip(scores, circuits, strict=True)]
    return scores, [
        *cells,
        f"{scores[2].acceptance:.3f}",
        f"{best.checks} {best.kind}",
        f"{seconds:.0f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", cpc.Notice)
    print("Errors, with two-qubit gates in brackets.\n")
    print("| Payload | Device | Qiskit | No checks | Recommended | Acceptance | Checks ", end="")
    print("| Seconds | 0.1.0 |\n" + "| --- " * 9 + "|")
    bare, ratios, worst = [], [], []
    for (name, device), released in ROWS.items():
        scores, cells = measure(options.folder / f"{name}.qasm", fake_backend(device), options.seed)
        print("|", " | ".join([name, device, *cells, f"{released[0]:.3f}"]), "|", flush=True)
        qiskit, unchecked, best = (each.error for each in scores)
        bare.append(unchecked / qiskit)
        ratios.append(best / released[0])
        worst.append(best / min(released))
    mean = statistics.geometric_mean(ratios)
    print(
        f"\nWithout checks, the error is at most {max(bare):.2f} times Qiskit's (aim: 1.05).\n"
        f"The recommended error is {mean:.2f} times that of 0.1.0 as a geometric mean (aim: 0.5),\n"
        f"and at most {max(worst):.2f} times the best that 0.1.0 reached either way (aim: 1.1).\n"
        f"Each error has a standard error below {0.5 / math.sqrt(KEPT):.3f}."
    )


if __name__ == "__main__":
    main()
