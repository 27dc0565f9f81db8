"""Rule `calibration`: a device's calibration, kept so that a rerun never drifts."""

from pathlib import Path

from cpc.noise.backends import to_device
from cpc.noise.snapshot import write_device
from cpc.study.task import Task


def write_calibration(task: Task) -> None:
    if not Path(task.output).exists():
        write_device(Path(task.output), to_device(task.spec["backend"]))
