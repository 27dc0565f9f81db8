"""Predictions beside the acceptance and fidelity that IBM's researchers measured on devices.

The data is that of Martiel and Javadi-Abhari (arXiv:2504.15725) and of Javadi-Abhari et al.
(arXiv:2510.09520), as `points.csv`, `runs/` and `circuits/` in the folder that you name. No
calibration of those days is published, so the snapshots of Qiskit's fake backends stand in.
"""

import argparse
import gzip
import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from qiskit import qasm2

import cpc
from cpc.plots import style

TOLERANCE = 0.02
STAGES = {"calibration": "From calibration alone", "fit": "After fitting each run's acceptances"}


@cache
def calibration(device):
    """None for a device that has no snapshot."""
    try:
        return cpc.Noise.from_backend(device.replace("ibm_", "fake_"))
    except cpc.InputError:
        return None


def read(folder, point, noise):
    text = gzip.decompress((folder / point["circuit"]).read_bytes()).decode()
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    parities = [parity["bits"] for parity in point["parities"]]
    return cpc.Checked.from_qiskit(circuit, parities, bits=[], backend=noise, input="zero")


def readout_loss(noise, qubits, gates):
    """The factor by which reading a stabilizer lowers its raw value.

    Further two-qubit gates, each with its pulses, gather the stabilizer onto one qubit. Of the 15
    faults of a gate 8 flip it, and so does that qubit's readout.
    """
    device = noise.device
    among = np.isin(device.edges, qubits).all(axis=1) & (device.edge_error < 0.75)
    gate = 1 - 4 / 3 * device.edge_error[among].mean()
    pulse = 1 - 2 * device.sx_error[qubits].mean()
    return (gate * pulse) ** gates * (1 - 2 * np.median(device.readout_error[qubits]))


def predict(folder, name, rows):
    """The rows of one run, with what cpc predicts before and after the fit."""
    run = json.loads((folder / "runs" / f"{name}.json").read_text())
    points = {point["checks"]: point for point in run["points"]}
    prior = calibration(run["device"])
    circuits = [read(folder, points[checks], prior) for checks in rows.checks]
    tallies = zip(rows.accepted, rows.shots, strict=True)
    fitted = cpc.fit(
        prior, [pair for pair in zip(circuits, tallies, strict=True) if pair[0].checks]
    )
    for stage, noise in zip(STAGES, (prior, fitted), strict=True):
        rates = [cpc.exact(checked, noise, tolerance=TOLERANCE) for checked in circuits]
        loss = readout_loss(noise, run["data_qubits"], rows.readout_two_qubit_gates)
        rows[f"{stage}_acceptance"] = [each.postselection for each in rates]
        rows[f"{stage}_fidelity"] = [1 - each.logical_error for each in rates] * np.where(
            rows.fidelity_kind == "raw", loss, 1
        )
    scales = [
        "unseen" if kind in fitted.report.unseen else f"{scale:.2f}"
        for kind, scale in fitted.report.scales.items()
    ]
    print(f"| {name} | {' | '.join(scales)} | {fitted.report.misfit:.1%} |", flush=True)
    return rows


def clear(points):
    """Those whose fidelity is at least 0.1 and five standard errors."""
    return points[points.fidelity >= np.maximum(0.1, 5 * points.fidelity_error)]


def summary(points):
    checked, resolved = points[points.checks > 0], clear(points)
    print(
        f"| | Acceptance within a factor ({len(checked)} points) | "
        f"Fidelity within ({len(resolved)} points) |\n| --- | --- | --- |"
    )
    for stage, label in STAGES.items():
        factors = np.exp(np.abs(np.log(checked[f"{stage}_acceptance"] / checked.acceptance)))
        gaps = np.abs(resolved[f"{stage}_fidelity"] - resolved.fidelity)
        cells = (
            " and ".join(f"{value:{form}}" for value in np.percentile(errors, [50, 90]))
            for errors, form in ((factors, ".2f"), (gaps, ".3f"))
        )
        print(f"| {label} | {' | '.join(cells)} |")


def plot(points, path):
    style.use_style()
    figure, panels = style.panels(2, 2, (3.6, 3.3))
    for (stage, label), (left, right) in zip(STAGES.items(), panels, strict=True):
        for number, (name, rows) in enumerate(points.groupby("run", sort=False)):
            marker = "*" if "ghz" in name else "o" if "fez" in name else "s"
            look = {
                "color": f"C{number}",
                "marker": marker,
                "ms": 4 + 4 * (marker == "*"),
                "ls": "",
            }
            checked, resolved = rows[rows.checks > 0], clear(rows)
            left.plot(checked.acceptance, checked[f"{stage}_acceptance"], label=name, **look)
            right.errorbar(
                resolved.fidelity,
                resolved[f"{stage}_fidelity"],
                xerr=resolved.fidelity_error,
                elinewidth=0.7,
                **look,
            )
        left.set(xscale="log", yscale="log", title=label)
        for axes, name, low in (
            (left, "acceptance", points.acceptance.min() / 3),
            (right, "fidelity", 0),
        ):
            axes.plot([low, 1], [low, 1], color="0.6", lw=0.8, zorder=0)
            axes.set(xlabel=f"Measured {name}", ylabel=f"Predicted {name}")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds points.csv")
    parser.add_argument("--plot", type=Path, default=Path("validation.png"), help="where to draw")
    parser.add_argument("--table", type=Path, help="where to write every point, as CSV")
    options = parser.parse_args()
    if not (options.folder / "points.csv").is_file():
        parser.error(f"{options.folder} holds no points.csv")
    warnings.simplefilter("ignore", cpc.Notice)
    points = pd.read_csv(options.folder / "points.csv")
    usable = points.circuit.notna() & points.device.map(calibration).notna()
    print("| Fitted scales | Gates | Relaxation | Dephasing | Readout | Misfit |")
    print("| --- " * 6 + "|")
    runs = points[usable].groupby("run", sort=False)
    scored = pd.concat([predict(options.folder, name, rows.copy()) for name, rows in runs])
    ghz = scored.run.str.contains("ghz")
    print("\nBrickwork, as median and 90th percentile:\n")
    summary(scored[~ghz])
    print("\n| GHZ, checked | Acceptance: measured, calibration, fit | Fidelity: likewise |")
    print("| --- " * 3 + "|")
    for _, row in scored[ghz & (scored.checks > 0)].iterrows():
        cells = (
            ", ".join(f"{row[stage + name]:.2f}" for stage in ("", "calibration_", "fit_"))
            for name in ("acceptance", "fidelity")
        )
        print(f"| {row.run} | {' | '.join(cells)} |")
    print(f"\nWithout a circuit or a snapshot: {', '.join(points[~usable].run.unique())}")
    plot(scored, options.plot)
    if options.table:
        scored.to_csv(options.table, index=False)


if __name__ == "__main__":
    main()
