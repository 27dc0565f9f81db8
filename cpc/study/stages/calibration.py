"""Rule `calibration`: a device's calibration, kept so that a rerun never drifts."""

from pathlib import Path

from cpc.hardware.service import fetch_calibration
from cpc.hardware.store import store_of
from cpc.noise.backends import to_device
from cpc.noise.snapshot import write_device
from cpc.study.task import Task


def write_calibration(task: Task) -> None:
    if not Path(task.output).exists():
        name = task.spec["backend"]
        device = fetch_calibration(store_of(name)) if name.startswith("ibm_") else to_device(name)
        write_device(Path(task.output), device)
