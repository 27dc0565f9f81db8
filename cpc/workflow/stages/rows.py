"""Tables as lists of rows whose list cells are NumPy arrays."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from cpc.base.tables import read_table, write_table
from cpc.study.rate_columns import Row
from cpc.workflow.plan.task import Task


def write_rows(task: Task, name: str, schema: pa.Schema, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write the task's output. A cell that a row lacks is null."""
    columns = [pa.array([row.get(field.name) for row in rows], field.type) for field in schema]
    write_table(Path(task.output), name, pa.table(columns, schema=schema), task.provenance)


def read_rows(path: Path, name: str) -> list[Row]:
    table = read_table(path, name)
    columns = {name: _cells(table[name]) for name in table.column_names}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _cells(column: pa.ChunkedArray) -> list[Any]:
    if not pa.types.is_list(column.type) or pa.types.is_string(column.type.value_type):
        return list(column.to_pylist())
    return [
        cell.values.to_numpy(zero_copy_only=False) if cell.is_valid else None for cell in column
    ]
