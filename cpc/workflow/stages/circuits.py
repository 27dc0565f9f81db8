"""Rule `circuits`: a row for each point, with its checked circuit."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from cpc.api.build import build, notify_if_vacuous
from cpc.base.tables import read_rows
from cpc.compile.compiled import Compiled
from cpc.compile.table import (
    COMPILED,
    POINT,
    compiled_cells,
    compiled_from,
    payload_cells,
    with_payloads,
)
from cpc.workflow.plan.task import Task
from cpc.workflow.stages.checks import read_checks, request_for
from cpc.workflow.stages.points import settings_of
from cpc.workflow.stages.rows import write_rows
from cpc.workflow.stages.setting import request_setting

SCHEMA = pa.schema([*POINT, *COMPILED])


def write_circuits(task: Task) -> None:
    settings = settings_of(task)
    setting, rows, payloads = request_setting(task, settings), [], []
    for point, payload, checks in read_checks(task.path("checks")):
        checked = build(payload, checks, request_for(settings, point, setting))
        notify_if_vacuous(checked)
        rows.append(
            {"checks": point["checks"], "instance": point["instance"], **compiled_cells(checked)}
        )
        payloads.append(checked.payload)
    rows = [row | cells for row, cells in zip(rows, payload_cells(payloads), strict=True)]
    write_rows(task, "circuits", SCHEMA, rows)


def read_circuits(path: Path) -> Iterator[tuple[int, int, Compiled]]:
    """The number of checks asked for, the instance, and the circuit."""
    for row, payload in with_payloads(read_rows(path, "circuits")):
        yield row["checks"], row["instance"], compiled_from(row, payload)
