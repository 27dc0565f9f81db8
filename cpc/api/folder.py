"""The folder that holds one checked circuit."""

import base64
import io
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from qiskit import QuantumCircuit, qpy

from cpc.api.custom import read_checks
from cpc.base.errors import InputError, notify
from cpc.base.tables import atomic, read_provenance, read_rows, rows_table, write_table
from cpc.compile import table
from cpc.compile.compiled import Compiled
from cpc.formats.files import load
from cpc.formats.write import qasm_text, qpy_bytes
from cpc.shots.decoding_file import decoding_text, read_decoding
from cpc.simulate.rates import Rates

FILES = {
    "qasm": "circuit.qasm",
    "qpy": "circuit.qpy",
    "decoding": "decoding.json",
    "table": "checked.parquet",
}
NOISE = "noise.parquet"
"""What `cpc protect` chose the circuit for, and so what `cpc diagnose` expects."""


def write_folder(
    folder: Path, checked: Compiled, exported: QuantumCircuit, predicted: Rates | None
) -> dict[str, Path]:
    exported.name = "checked"
    if any(item.operation.unit != "dt" for item in exported.get_instructions("delay")):
        notify(f"QPY loses the unit of your delays. Run {FILES['qasm']}, which keeps it.")
    note = "// The checks need every qubit to start in |0>.\n" * (checked.payload.input == "zero")
    contents = {
        "qasm": (qasm_text(exported) + note).encode(),
        "qpy": qpy_bytes(exported),
        "decoding": decoding_text(
            checked.decoding, predicted.postselection if predicted else None
        ).encode(),
    }
    set_aside(folder, contents)
    paths = {key: folder / name for key, name in FILES.items()}
    for key, content in contents.items():
        with atomic(paths[key]) as scratch:
            scratch.write_bytes(content)
    cells = table.compiled_cells(checked) | next(table.payload_cells([checked.payload]))
    about = {
        "predicted": predicted and asdict(predicted),
        "angles": _packed(checked.circuit.angles),
    }
    write_table(paths["table"], "checked", rows_table(pa.schema(table.COMPILED), [cells]), about)
    return paths


def set_aside(folder: Path, contents: dict[str, bytes]) -> None:
    """Move away a circuit that differs from `contents`. Only its own files can read its shots."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder.")
    names = FILES | {"noise": NOISE}
    earlier = {key: folder / name for key, name in names.items() if (folder / name).exists()}
    if any(
        earlier[key].read_bytes() != contents.get(key)
        for key in {"qasm", "decoding"} & set(earlier)
    ):
        kept = next(path for n in count(1) if not (path := folder / f"earlier_{n}").exists())
        kept.mkdir()
        for path in earlier.values():
            path.rename(kept / path.name)
        notify(f"The circuit and decoding file that were in {folder} are kept in {kept}.")


def read_folder(folder: Path) -> tuple[Compiled, Rates | None]:
    """The circuit, and its predicted rates if they were saved."""
    folder = folder.parent if folder.name in FILES.values() else folder
    if not (path := folder / FILES["table"]).exists():
        return _from_circuit(folder), None
    [(row, payload)], about = table.with_payloads(read_rows(path, "checked")), read_provenance(path)
    checked = table.compiled_from(row, payload)
    if about["angles"]:
        [holder] = qpy.load(io.BytesIO(base64.b64decode(about["angles"])))
        angles = tuple(item.params[0] for item in holder.data)
        payload = replace(payload, circuit=replace(payload.circuit, angles=angles))
        checked = replace(checked, payload=payload, circuit=replace(checked.circuit, angles=angles))
    rates: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in (about["predicted"] or {}).items()
    }
    return checked, Rates(**rates) if rates else None


def _packed(angles: tuple[Any, ...]) -> str | None:
    """The angles as QPY in text, if any is unbound: a table holds only numbers."""
    if not any(getattr(angle, "parameters", None) for angle in angles):
        return None
    holder = QuantumCircuit(1)
    for angle in angles:
        holder.rz(angle, 0)
    return base64.b64encode(qpy_bytes(holder)).decode()


def _from_circuit(folder: Path) -> Compiled:
    """Release 0.1.0 wrote no table, so its checks are read like those made elsewhere."""
    if not (folder / FILES["decoding"]).exists():
        raise InputError(
            f"{folder} holds no checked circuit. Give a folder from `cpc protect` or Checked.save."
        )
    decoding, _ = read_decoding(folder / FILES["decoding"])
    circuit = load(folder / FILES["qpy" if (folder / FILES["qpy"]).exists() else "qasm"])
    parities = [np.flatnonzero(row).tolist() for row in decoding.detectors]
    checked = read_checks(circuit, parities, decoding.measured, None, decoding.input)
    return replace(checked, decoding=decoding)
