"""The calibration that a backend's name stands for."""

from cpc.hardware.service import live_backend, rep_delay, signed_in
from cpc.hardware.store import Store
from cpc.noise.backend_names import is_table
from cpc.noise.backends import to_device
from cpc.noise.device import Device


def current_device(name: str, store: Store | None = None) -> Device:
    """Today's calibration of an IBM device, or the snapshot in a fake backend or a table.

    `store` learns how long a real device waits between shots, so that plans can be made offline.
    """
    if is_table(name) or not name.startswith("ibm_"):
        return to_device(name)
    with signed_in() as service:
        backend = live_backend(service, name)
        if store:
            store.note_rep_delay(rep_delay(backend))
        return to_device(backend)
