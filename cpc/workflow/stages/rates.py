"""Rule `rates`: a study's tidy table, with a row per point, instance and engine."""

import csv
from pathlib import Path
from typing import Any

import pyarrow as pa

from cpc.base.tables import Row, atomic, read_table, write_table
from cpc.simulate.rates import Rates
from cpc.study.rate_columns import COUNTS, LAST, MEASURES, SETTINGS, rate_cells, setting_cells
from cpc.workflow.plan.task import Task


def write_rates(task: Task) -> None:
    series = [setting_cells(settings) for settings in task.spec["series"]]
    engines = list(dict.fromkeys(part["engine"] for part in task.spec["parts"]))
    points: dict[tuple[int, ...], Row] = {}
    for part in task.spec["parts"]:
        for row in read_table(Path(part["table"]), "results").to_pylist():
            key = part["series"], row["checks"], row["instance"], engines.index(part["engine"])
            row = _pooled(points[key], row) if key in points else row
            points[key] = {**series[part["series"]], **row, "engine": part["engine"]}
    table = _table([points[key] for key in sorted(points)])
    _write_csv(Path(task.output).with_suffix(".csv"), table)
    write_table(Path(task.output), "rates", table, task.provenance)


def _pooled(first: Row, second: Row) -> Row:
    """Two shards of one point."""
    counts = (first[name] + second[name] for name in COUNTS)
    return second | rate_cells(Rates.from_counts(*counts, bound=second["bound"]))


def _table(rows: list[Row]) -> pa.Table:
    types = {field.name: field.type for field in (*SETTINGS, *MEASURES)}
    names = dict.fromkeys([*types, *(name for row in rows for name in row)])
    ordered = sorted(names, key=lambda name: name in LAST)
    return pa.table({n: pa.array([row.get(n) for row in rows], types.get(n)) for n in ordered})


def _write_csv(path: Path, table: pa.Table) -> None:
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.column_names)
        writer.writerows(map(_inert, row.values()) for row in table.to_pylist())


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
