"""The calibration that a backend's name stands for."""

from cpc.hardware.limits import USUAL_REP_DELAY
from cpc.hardware.service import live_backend, rep_delay, signed_in
from cpc.hardware.store import Store
from cpc.noise.backend_names import is_table
from cpc.noise.backends import to_device
from cpc.noise.device import Device
from cpc.noise.fakes import read_fake


def current_device(name: str, store: Store | None = None) -> Device:
    """Today's calibration of an IBM device, or the snapshot in a fake backend or a table.

    `store` learns how long a real device waits between shots, so that plans can be made offline.
    """
    if is_table(name) or not name.startswith("ibm_"):
        return to_device(name)
    device, seconds = device_and_rep_delay(name)
    if store:
        store.note_rep_delay(seconds)
    return device


def device_and_rep_delay(name: str) -> tuple[Device, float]:
    """The calibration, and the seconds that the device waits between shots."""
    if is_table(name):
        return to_device(name), USUAL_REP_DELAY
    if not name.startswith("ibm_"):
        fake = read_fake(name.lower())
        return to_device(name), (fake and fake.rep_delay) or USUAL_REP_DELAY
    with signed_in() as service:
        backend = live_backend(service, name)
        return to_device(backend), rep_delay(backend)
