"""`cpc diagnose`."""

import json
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpc.base.errors import InputError
from cpc.cli.columns import aligned
from cpc.cli.options import option

if TYPE_CHECKING:
    from cpc.analysis.diagnose import Diagnosis
    from cpc.compile.compiled import Compiled
    from cpc.noise.model import Noise

_SHOWN = 20


def diagnose(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="What `cpc protect` wrote.")],
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="Counts or shots, as for `cpc postselect`.")
    ],
    backend: Annotated[
        str | None, option("NAME", "Expect the noise of this backend or calibration table.")
    ] = None,
    noise: Annotated[Path | None, option("FILE", "Expect this fitted or saved noise.")] = None,
    two_qubit: Annotated[float, option("P", "Expect this two-qubit gate error.")] = 0,
    one_qubit: Annotated[float, option("P", "Expect this one-qubit gate error.")] = 0,
    readout: Annotated[float, option("P", "Expect this readout error.")] = 0,
    out: Annotated[Path | None, option("DIR", "Where to write.  [default: FOLDER]")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Find the qubits and couplers that did worse than expected.

    \b
      cpc diagnose circuit_checked counts.json

    Compares each detector's firing with the noise that the circuit was chosen for. Writes the
    fitted noise, for `cpc protect --noise`, and a picture of the device with the suspects.
    """
    import cpc
    from cpc.base.tables import atomic
    from cpc.cli.inputs import noise_of
    from cpc.shots.results_file import read_records

    checked = cpc.Checked.load(folder)
    folder = folder if folder.is_dir() else folder.parent
    if (out := out or folder).is_file():
        raise InputError(f"--out {out} is a file. Give a folder.")
    records = read_records(results, checked.decoding, folder)
    if backend or noise or two_qubit or one_qubit or readout:
        expected, _ = noise_of(backend, noise, None, two_qubit, one_qubit, readout)
    else:
        expected = _assumed(checked, folder)
    report = cpc.diagnose(checked, records, expected)
    files = {"noise": out / "fitted.parquet"}
    report.noise.save(files["noise"])
    if report.device:
        files["picture"] = out / "diagnosis.png"
        with atomic(files["picture"]) as scratch:
            report.draw().savefig(scratch)
    print((_as_json if as_json else _as_text)(report, files))


def _assumed(checked: "Compiled", folder: Path) -> "Noise":
    """The noise that `cpc protect` left in the folder, or else that of the circuit's backend."""
    from cpc.api.folder import NOISE
    from cpc.cli.inputs import noise_of

    saved = folder / NOISE if (folder / NOISE).exists() else None
    if not saved and not (checked.backend or "").startswith(("fake_", "ibm_")):
        raise InputError(
            f"{folder} does not say what noise to expect. Give --backend, --noise, or error rates "
            "as in --two-qubit 0.003 --readout 0.01."
        )
    return noise_of(None if saved else checked.backend, saved, None)[0]


def _as_text(report: "Diagnosis", files: dict[str, Path]) -> str:
    table = report.table
    excess = (table.measured - table.predicted) / table.standard_error
    rows = [["detector", "predicted", "measured", "excess in standard errors"]]
    for number in sorted(excess.abs().nlargest(_SHOWN).index):
        row = table.loc[number]
        rates = (f"{rate:.4f}" for rate in (row.predicted, row.measured))
        rows.append([str(number), *rates, f"{excess[number]:+.1f}"])
    reads = ["qubits", *(" ".join(map(str, table.qubits[int(row[0])])) for row in rows[1:])]
    lines = [f"{line}  {qubits}" for line, qubits in zip(aligned(rows), reads, strict=True)]
    if len(table) > _SHOWN:
        lines.append(f"... and {len(table) - _SHOWN:,} more that are nearer. --json gives all.")
    lines += ["", repr(report), "", f"Wrote {', '.join(map(str, files.values()))}"]
    if report.suspects and report.device:
        fitted = shlex.quote(str(files["noise"]))
        lines.append(f"To avoid the suspects: cpc protect CIRCUIT --noise {fitted}")
    return "\n".join(lines)


def _as_json(report: "Diagnosis", files: dict[str, Path]) -> str:
    assert report.noise.report is not None
    answer = {
        "shots": report.shots,
        "acceptance": report.acceptance,
        "logical_error": report.logical_error,
        "predicted": asdict(report.predicted),
        "estimated": asdict(report.estimated),
        "detectors": report.table.reset_index().to_dict("records"),
        "suspects": report.suspects,
        "causes": [cause._asdict() for cause in report.causes],
        "fit": report.noise.report.to_json(),
        "files": {key: str(path) for key, path in files.items()},
    }
    return json.dumps(answer, indent=2)
