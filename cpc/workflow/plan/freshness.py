"""What Snakemake cannot see by itself: a table that is cut short, or is of other settings."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

from cpc.base.errors import InputError
from cpc.workflow.plan.task import CACHE, Task


def marker(task: Task) -> str:
    """An input of a task with a fixed output name. It is new exactly when that output is stale."""
    return f".snakemake/cpc/{task.rule}/{task.name}"


def set_marker(task: Task) -> None:
    path = Path(marker(task))
    path.parent.mkdir(parents=True, exist_ok=True)
    if _is_stale(task):
        path.write_text(str(time.time_ns()))  # Snakemake overlooks a new time on the same content
        later = max(time.time(), Path(task.output).stat().st_mtime + 1)
        os.utime(path, (later, later))
    else:
        path.touch()
        os.utime(path, (1, 1))


def remove_cut_tables(tasks: Iterable[Task]) -> None:
    """Remove cached tables that lack Parquet's last bytes, so that they are made again."""
    for task in tasks:
        if task.output.startswith(CACHE) or task.rule == "calibration":
            remove_cut_tables(members := task.members)
            path = Path(task.output)
            if not (_is_whole(path) and all(Path(member.output).exists() for member in members)):
                path.unlink(missing_ok=True)


def _is_whole(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(-4, os.SEEK_END)
            return file.tell() > 8 and file.read() == b"PAR1"
    except OSError:
        return False


def _is_stale(task: Task) -> bool:
    if not Path(task.output).exists():
        return False
    if not all(Path(path).exists() for path in task.inputs.get("calibrations", ())):
        return True  # deleting a snapshot asks for a new one
    from cpc.base.tables import NewerFormatError, read_provenance

    try:
        return bool(read_provenance(Path(task.output)).get("key") != task.key)
    except NewerFormatError:
        raise
    except InputError:
        return True
