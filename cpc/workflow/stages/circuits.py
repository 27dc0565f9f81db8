"""Rule `circuits`: a row for each point, with its checked circuit."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from cpc.api.build import build
from cpc.circuit.payload import Payload
from cpc.compile.checked import Checked
from cpc.shots.decoding import Decoding
from cpc.study.rate_columns import Row
from cpc.workflow.plan.task import Task
from cpc.workflow.stages import columns
from cpc.workflow.stages.checks import read_checks, request_for
from cpc.workflow.stages.points import settings_of
from cpc.workflow.stages.rows import read_rows, write_rows
from cpc.workflow.stages.setting import request_setting

_WORDS = ("kind", "connectivity", "error", "backend")
_WIRES = ("starts", "ends", "extended")
SCHEMA = pa.schema(
    [
        *columns.POINT,
        ("count", pa.int64()),
        *((name, pa.string()) for name in (*_WORDS, "rule")),
        ("dt", pa.float64()),
        *((name, columns.INTS) for name in (*_WIRES, "measured")),
        ("detector_count", pa.int64()),
        ("detectors", pa.list_(pa.bool_())),
        *columns.register_fields("register"),
        *columns.circuit_fields("circuit"),
        *columns.PAYLOAD,
    ]
)


def write_circuits(task: Task) -> None:
    settings = settings_of(task)
    setting, rows, payloads = request_setting(task, settings), [], []
    for point, payload, checks in read_checks(task.path("checks")):
        checked = build(payload, checks, request_for(settings, point, setting))
        rows.append({"checks": point["checks"], "instance": point["instance"], **_cells(checked)})
        payloads.append(checked.payload)
    rows = [row | cells for row, cells in zip(rows, columns.payload_cells(payloads), strict=True)]
    write_rows(task, "circuits", SCHEMA, rows)


def read_circuits(path: Path) -> Iterator[tuple[int, int, Checked]]:
    """The number of checks asked for, the instance, and the circuit."""
    for row, payload in columns.with_payloads(read_rows(path, "circuits")):
        yield row["checks"], row["instance"], _checked(row, payload)


def _cells(checked: Checked) -> Row:
    decoding = checked.decoding
    return {
        "count": checked.checks,
        **{name: getattr(checked, name) for name in (*_WORDS, *_WIRES, "dt")},
        "rule": decoding.rule,
        "measured": decoding.measured,
        "detector_count": len(decoding.detectors),
        "detectors": decoding.detectors.ravel(),
        **columns.register_cells("register", decoding.registers),
        **columns.circuit_cells("circuit", checked.circuit),
    }


def _checked(row: Row, payload: Payload) -> Checked:
    registers = columns.registers_from("register", row)
    detectors = row["detectors"].reshape(row["detector_count"], sum(size for _, size in registers))
    fields = {name: row[name] for name in (*_WORDS, "dt")}
    fields |= {name: columns.ints(row[name]) for name in _WIRES}
    return Checked(
        circuit=columns.circuit_from("circuit", row),
        payload=payload,
        decoding=Decoding(registers, detectors, columns.ints(row["measured"]), row["rule"]),
        checks=row["count"],
        **fields,
    )
