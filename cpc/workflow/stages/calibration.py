"""Rule `calibration`: a device's calibration, kept so that a rerun never drifts."""

from pathlib import Path

from cpc.hardware.service import connected, rep_delay
from cpc.hardware.store import store_of
from cpc.noise.backends import to_device
from cpc.noise.device import Device
from cpc.noise.snapshot import write_device
from cpc.workflow.plan.task import Task


def write_calibration(task: Task) -> None:
    if not Path(task.output).exists():
        write_device(Path(task.output), _today(task.spec["backend"]))


def _today(name: str) -> Device:
    if not name.startswith("ibm_"):
        return to_device(name)
    with connected(name) as backend:
        store_of(name).note_rep_delay(rep_delay(backend))
        return to_device(backend)
