"""What `cpc protect` takes, prints and writes."""

import io
import json
import math
import shlex
from itertools import count
from pathlib import Path
from typing import Any

from qiskit import qasm3, qpy

from cpc.api.compare import MARGIN, Comparison, Trial
from cpc.base.errors import InputError, notify
from cpc.base.tables import atomic
from cpc.cli.columns import aligned
from cpc.hardware.calibration import current_device
from cpc.noise.backend_names import backend_name
from cpc.noise.model import Noise, UniformNoise
from cpc.plots.tradeoff import plot_tradeoff
from cpc.shots.decoding_file import decoding_text
from cpc.study.fields import plain_name

_FILES = {"qasm": "circuit.qasm", "qpy": "circuit.qpy", "decoding": "decoding.json"}
_MEANINGS = {
    "bits": "a measured bit is flipped",
    "outcome": "a parity that the ideal output fixes is broken",
    "state": "a Pauli is left on the data",
}


def noise_of(backend: str | None, connectivity: str | None, *uniform: float) -> Noise:
    """`uniform` holds the errors of two-qubit gates, one-qubit gates and readout."""
    if backend is None:
        if not any(uniform):
            raise InputError(
                "Checks are chosen for the noise. Give a device, as in --backend fake_kingston, "
                "or error rates, as in --two-qubit 0.003 --readout 0.01."
            )
        return Noise.uniform(*uniform)
    if any(uniform) or plain_name(connectivity) not in (None, "line"):
        raise InputError(
            "A backend brings its own error rates and connectivity. Give --backend alone, or "
            "--two-qubit, --one-qubit, --readout and --connectivity without it."
        )
    return Noise.from_backend(current_device(backend_name(backend)))


def prepared(folder: Path, circuit: Path) -> Path:
    """`folder`, if it can take the files. Better to learn that before the search than after."""
    if any((folder / name).resolve() == circuit.resolve() for name in _FILES.values()):
        raise InputError(f"The checked circuit would replace {circuit}. Give another --out.")
    if not next(path for path in (folder, *folder.absolute().parents) if path.exists()).is_dir():
        raise InputError(f"--out {folder} is a file, or lies in one. Give a folder.")
    return folder


def title(circuit: Path, comparison: Comparison, noise: Noise) -> str:
    checked = comparison.unchecked.checked
    setting = f"on {checked.backend}"
    if isinstance(noise, UniformNoise):
        rates = {
            "two-qubit": noise.two_qubit,
            "one-qubit": noise.one_qubit,
            "readout": noise.readout,
        }
        errors = (f"{name} error {p:g}" for name, p in rates.items() if p)
        setting = ", ".join([checked.connectivity.replace("_", "-"), *errors])
    return f"{circuit.name}, {checked.payload.num_qubits} qubits, {setting}"


def write_files(comparison: Comparison, title: str, folder: Path) -> dict[str, Path]:
    contents = {}
    if best := comparison.recommended:
        circuit, binary = best.checked.to_qiskit(), io.BytesIO()
        circuit.name = "checked"
        qpy.dump(circuit, binary)
        if any(item.operation.unit != "dt" for item in circuit.get_instructions("delay")):
            notify(f"QPY loses the unit of your delays. Run {_FILES['qasm']}, which keeps it.")
        contents = {
            "qasm": qasm3.dumps(circuit).encode(),
            "qpy": binary.getvalue(),
            "decoding": decoding_text(best.checked.decoding, best.rates.postselection).encode(),
        }
    _keep_earlier(folder, contents)
    files = {key: folder / _FILES[key] for key in contents} | {"plot": folder / "tradeoff.png"}
    for key, content in contents.items():
        with atomic(files[key]) as scratch:
            scratch.write_bytes(content)
    with atomic(files["plot"]) as scratch:
        plot_tradeoff(comparison, title, scratch)
    return files


def _keep_earlier(folder: Path, contents: dict[str, bytes]) -> None:
    """Shots may have been bought for an earlier circuit, and only its decoding file reads them."""
    earlier = {key: folder / name for key, name in _FILES.items() if (folder / name).exists()}
    if any(earlier[key].read_bytes() != contents.get(key) for key in set(earlier) - {"qpy"}):
        kept = next(path for n in count(1) if not (path := folder / f"earlier_{n}").exists())
        kept.mkdir()
        for path in earlier.values():
            path.rename(kept / path.name)
        notify(f"The circuit and decoding file that were in {folder} are kept in {kept}.")


def as_json(comparison: Comparison, title: str, files: dict[str, Path]) -> str:
    best = comparison.recommended
    answer = {
        "title": title,
        "error": comparison.unchecked.checked.error,
        "rows": [_row(trial, comparison) for trial in comparison.trials],
        "missing": comparison.missing,
        "recommended": best and _row(best, comparison) | _qubits(best),
        "verdict": _verdict(comparison),
        "files": {key: str(path) for key, path in files.items()},
    }
    return json.dumps(answer, indent=2, allow_nan=False)


def as_text(comparison: Comparison, title: str, files: dict[str, Path]) -> str:
    best, unchecked = comparison.recommended, comparison.unchecked
    table = [
        ["", "", "", "added", "added", "", "logical", "shots per"],
        ["  kind", "checks", "ancillas", "gates", "depth", "acceptance", "error", "good shot"],
    ]
    for trial in comparison.trials:
        row, bound = _row(trial, comparison), "<= " * trial.rates.bound
        table.append(
            [
                f"{'*' if trial is best else ' '} {row['kind']}",
                *(f"{row[key]:,}" for key in ("checks", "ancillas", "added_gates", "added_depth")),
                f"{trial.rates.postselection:#.3g}",
                f"{bound}{trial.rates.logical_error:#.3g}",
                f"{bound}{trial.shots_per_good_shot:#.3g}".rstrip("."),
            ]
        )
    circuit = unchecked.checked.circuit
    notes = [
        f"Gates and depth count two-qubit gates: unchecked, {len(circuit.pairs):,} in depth "
        f"{circuit.two_qubit_depth:,}.",
        f"A kept shot has a logical error if {_MEANINGS[unchecked.checked.error]}.",
        *["The circuit is not Clifford, so each error is an upper bound."] * unchecked.rates.bound,
        *(f"No {kind} checks: {reason}" for kind, reason in comparison.missing.items()),
    ]
    ending = [_verdict(comparison), f"Wrote {', '.join(map(str, files.values()))}"]
    if best:
        decoding = shlex.quote(str(files["decoding"]))
        ending.append(f"Run the circuit as it is, then: cpc postselect {decoding} COUNTS.json")
    return "\n".join([title, "", *aligned(table), "", *notes, "", *ending])


def _row(trial: Trial, comparison: Comparison) -> dict[str, Any]:
    circuit, bare, rates = trial.checked.circuit, comparison.unchecked.checked.circuit, trial.rates
    row = {
        "kind": trial.checked.kind if trial.ancillas else "unchecked",
        "checks": trial.checked.checks,
        "ancillas": trial.ancillas,
        "added_gates": len(circuit.pairs) - len(bare.pairs),
        "added_depth": circuit.two_qubit_depth - bare.two_qubit_depth,
        "postselection": rates.postselection,
        "postselection_interval": rates.postselection_interval,
        "logical_error": rates.logical_error,
        "logical_error_interval": rates.logical_error_interval,
        "bound": rates.bound,
        "shots_per_good_shot": trial.shots_per_good_shot,
    }
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def _qubits(trial: Trial) -> dict[str, list[int]]:
    names = ("input_qubits", "output_qubits")
    return {name: list(map(int, getattr(trial.checked, name))) for name in names}


def _verdict(comparison: Comparison) -> str:
    def gain(trial: Trial) -> str:
        checks, rates = trial.checked.checks, trial.rates
        return (
            f"{checks} {trial.checked.kind} check{'s' * (checks > 1)}: "
            f"{'the bound on ' * rates.bound}the logical error falls from "
            f"{comparison.unchecked.rates.logical_error:.3g} to {rates.logical_error:.3g}, and "
            f"{100 * rates.postselection:.3g}% of the shots are kept."
        )

    if best := comparison.recommended:
        return f"Recommended (*): {gain(best)}"
    if costly := comparison.best(0):
        return (
            f"No check helps at an acceptance of {comparison.min_acceptance:g} or more, so none is "
            f"recommended. A lower --min-acceptance allows {gain(costly)}"
        )
    return (
        f"No check helps: none lowers the logical error by {MARGIN:.0%}, so none is recommended. "
        "Run the circuit unchecked."
    )
