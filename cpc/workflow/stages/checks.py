"""Rule `checks`: a row for each point, with its checks and the payload as routed and measured."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from cpc.api.choose import choose, default_error, prepare
from cpc.api.kinds import KIND_OPTIONS
from cpc.base.registry import resolve
from cpc.base.tables import Row, read_rows
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.paulis import from_labels, to_labels
from cpc.circuit.payload import Payload
from cpc.compile.table import INTS, PAYLOAD, POINT, ints, payload_cells, with_payloads
from cpc.study.schema import Settings
from cpc.workflow.plan.task import Task
from cpc.workflow.stages.payloads import read_payloads
from cpc.workflow.stages.points import point_seed, settings_of
from cpc.workflow.stages.rows import write_rows

_TERMS = ("check", "position", "side")
SCHEMA = pa.schema(
    [
        *POINT,
        ("error", pa.string()),
        ("count", pa.int64()),
        *((name, INTS) for name in (*_TERMS, "placement", "links", "relays")),
        ("trimmed", pa.bool_()),
        ("paulis", pa.list_(pa.string())),
        *PAYLOAD,
    ]
)


def write_checks(task: Task) -> None:
    settings, payloads = settings_of(task), read_payloads(task.path("payloads"))
    # By name, so that random checks are not drawn again when the noise's code changes.
    informed = any(task.spec["noise"])
    setting = (
        resolve("cpc.workflow.stages.setting:request_setting")(task, settings) if informed else {}
    )
    rows, used, prepared = [], [], dict[Payload, Payload]()
    for instance in task.spec["instance"]:
        payload = payloads[instance if settings.payload.per_instance else 0]
        error = settings.error or default_error(payload, settings.kind)
        request = request_for(
            settings, {"checks": 0, "instance": instance, "error": error}, setting
        )
        if payload not in prepared:
            prepared[payload] = prepare(payload, request)
        for number in task.spec["checks"]:
            checks = choose(prepared[payload], replace(request, checks=number))
            point = {"checks": number, "instance": instance, "error": error}
            rows.append({**point, **vars(checks), "paulis": to_labels(checks.paulis)})
            used.append(prepared[payload])
    rows = [row | cells for row, cells in zip(rows, payload_cells(used), strict=True)]
    write_rows(task, "checks", SCHEMA, rows)


def read_checks(path: Path) -> Iterator[tuple[Row, Payload, Checks]]:
    for row, payload in with_payloads(read_rows(path, "checks")):
        fields = {name: row[name] for name in (*_TERMS, "count", "trimmed")}
        fields |= {name: ints(row[name]) for name in ("placement", "links", "relays")}
        yield row, payload, Checks(**fields, paulis=from_labels(row["paulis"], payload.num_qubits))


def request_for(settings: Settings, point: Row, setting: dict[str, Any]) -> Request:
    return Request(
        checks=point["checks"],
        connectivity=settings.wiring,
        error=point["error"],
        seed=point_seed("checks", settings, point["instance"]),
        **{
            name: getattr(settings, name)
            for name in ("kind", "select", "effort", "input", "optimize", *KIND_OPTIONS)
        },
        **setting,
    )
