"""Rule `calibration`: a device's calibration, kept so that a rerun never drifts."""

from pathlib import Path

from cpc.hardware.calibration import current_device
from cpc.hardware.store import store_of
from cpc.noise.snapshot import write_device
from cpc.workflow.plan.task import Task


def write_calibration(task: Task) -> None:
    if not Path(task.output).exists():
        name = task.spec["backend"]
        write_device(Path(task.output), current_device(name, store_of(name)))
