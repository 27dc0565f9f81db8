"""Noise as a Parquet table. That of a device is a calibration table, so it serves as a backend."""

from pathlib import Path
from typing import Any

import pyarrow as pa

from cpc.base.errors import InputError, notify
from cpc.base.tables import read_provenance, read_rows, rows_table, write_table
from cpc.noise.backend_names import is_table
from cpc.noise.backends import to_device
from cpc.noise.local import KINDS, LocalNoise, rescaled
from cpc.noise.model import DeviceNoise, Noise, UniformNoise
from cpc.noise.report import FitReport, Source
from cpc.noise.snapshot import write_device

_FACTORS = pa.schema({"kind": pa.string(), "qubits": pa.list_(pa.int32()), "factor": pa.float64()})
_UNIFORM = ("two_qubit", "one_qubit", "readout")


def write_noise(path: Path, noise: Noise) -> None:
    if not is_table(path.name):
        raise InputError(f"Noise is saved as a table. End its name in .parquet, unlike {path}.")
    report = noise.report and noise.report.to_json()
    if isinstance(noise, DeviceNoise) and (noise.gate, noise.idle, noise.readout) != (1, 1, 1):
        noise = rescaled(
            noise, dict.fromkeys(KINDS, 1.0), {}, {}
        )  # which moves them into the device
    if isinstance(noise, DeviceNoise):
        write_device(path, noise.device, noiseless=noise.noiseless, report=report)
        return
    factors = noise.factors if isinstance(noise, LocalNoise) else {}
    rows = [{**source._asdict(), "factor": factor} for source, factor in factors.items()]
    about = {name: getattr(noise, name) for name in (*_UNIFORM, "noiseless")}
    write_table(path, "noise", rows_table(_FACTORS, rows), {**about, "report": report})


def read_noise(path: Path) -> Noise:
    about = read_provenance(path)
    noiseless = tuple(about.get("noiseless", ()))
    report = FitReport.from_json(about["report"]) if about.get("report") else None
    if about["table"] == "calibration":
        return DeviceNoise(to_device(path), noiseless, report=report)
    rows = read_rows(path, "noise")
    factors = {Source(row["kind"], tuple(row["qubits"].tolist())): row["factor"] for row in rows}
    two, one, readout = (about[name] for name in _UNIFORM)
    if factors:
        return LocalNoise(two, one, readout, noiseless, factors, report=report)
    return UniformNoise(two, one, readout, noiseless, report=report)


def study_keys(path: Path) -> dict[str, Any]:
    """The keys under a study's `noise` that say what the file says."""
    noise = read_noise(path)
    if isinstance(noise, DeviceNoise):
        return {"backend": str(path), "noiseless": noise.noiseless}
    if isinstance(noise, LocalNoise):
        notify(
            f"{path} was fitted without a device, and a study's circuits have other wires. So the "
            "study takes its overall rates, and not those of single wires."
        )
    return {name: getattr(noise, name) for name in (*_UNIFORM, "noiseless")}
