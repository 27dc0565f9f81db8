"""What `cpc protect` takes, prints and writes."""

import json
import math
import shlex
from pathlib import Path
from typing import Any

from cpc.api.comparison import MARGIN, Comparison, Trial
from cpc.api.folder import FILES, set_aside
from cpc.base.errors import InputError
from cpc.base.tables import atomic
from cpc.cli.columns import aligned
from cpc.hardware.calibration import current_device
from cpc.noise.backend_names import backend_name
from cpc.noise.model import Noise, UniformNoise
from cpc.plots.tradeoff import plot_tradeoff
from cpc.study.fields import plain_name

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
    if any((folder / name).resolve() == circuit.resolve() for name in FILES.values()):
        raise InputError(f"The checked circuit would replace {circuit}. Give another --out.")
    if not next(path for path in (folder, *folder.absolute().parents) if path.exists()).is_dir():
        raise InputError(f"--out {folder} is a file, or lies in one. Give a folder.")
    return folder


def title(circuit: Path, comparison: Comparison, noise: Noise) -> str:
    checked = comparison.unchecked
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
    if best := comparison.recommended:
        files = best.save(folder)
    else:
        files = {}
        set_aside(folder, {})
    files["plot"] = folder / "tradeoff.png"
    with atomic(files["plot"]) as scratch:
        plot_tradeoff(comparison, title, scratch)
    return files


def as_json(comparison: Comparison, title: str, files: dict[str, Path]) -> str:
    best = comparison.best(comparison.min_acceptance)
    answer = {
        "title": title,
        "error": comparison.unchecked.error,
        "rows": [_row(trial, comparison) for trial in comparison.trials],
        "missing": comparison.missing,
        "recommended": best and _row(best, comparison) | _qubits(best),
        "verdict": _verdict(comparison),
        "files": {key: str(path) for key, path in files.items()},
    }
    return json.dumps(answer, indent=2, allow_nan=False)


def as_text(comparison: Comparison, title: str, files: dict[str, Path]) -> str:
    best, unchecked = comparison.best(comparison.min_acceptance), comparison.trials[0]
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
    row = comparison.row(trial)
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
            f"{comparison.trials[0].rates.logical_error:.3g} to {rates.logical_error:.3g}, and "
            f"{100 * rates.postselection:.3g}% of the shots are kept."
        )

    if best := comparison.best(comparison.min_acceptance):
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
