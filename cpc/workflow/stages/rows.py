"""Writing a task's table from its rows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from cpc.base.tables import rows_table, write_table
from cpc.workflow.plan.task import Task


def write_rows(task: Task, name: str, schema: pa.Schema, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write the task's output. A cell that a row lacks is null."""
    write_table(Path(task.output), name, rows_table(schema, rows), task.provenance)
