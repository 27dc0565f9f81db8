"""Waiting for jobs, and filing their shots with the calibration of their day."""

import time
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from cpc.base.errors import InputError, notify
from cpc.hardware.journal import Entry
from cpc.hardware.runs import Run
from cpc.hardware.service import connected, reconcile
from cpc.hardware.store import Store
from cpc.hardware.submit import REGISTER
from cpc.noise.backends import from_backend
from cpc.noise.snapshot import write_device
from cpc.shots.records import to_records

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 60.0  # seconds between looks at the queue


class MissingShotsError(InputError):
    """Jobs failed or were never sent. Submitting again buys only what they would have given."""


def collect(runs: Sequence[Run], store: Store) -> None:
    """Return once the store has the shots of all `runs`. IBM is contacted only if it has not."""
    keys = {run.key for run in runs}

    def entries() -> list[Entry]:
        return [e for e in store.journal() if any(item.key in keys for item in e.items)]

    if any(map(store.awaited, entries())):
        with connected(store.backend) as backend:
            pause = _FIRST_PAUSE
            while True:
                with store.locked():
                    waiting = [_look(e, backend, store) for e in entries() if store.awaited(e)]
                if not any(waiting):
                    break
                time.sleep(pause)
                pause = min(1.5 * pause, _LONGEST_PAUSE)
    bought = store.bought(keys)
    if short := {run.key for run in runs if sum(bought[run.key].values()) < run.shots_each}:
        failed = [e for e in entries() if not e.ids and short & {item.key for item in e.items}]
        reasons = "".join(f"\n  {reason}" for e in failed for reason in e.ended.values())
        raise MissingShotsError(
            f"{len(short):,} of {len(keys):,} circuits lack shots from {store.backend}.{reasons}\n"
            "All other shots are stored. Run again to submit only the missing ones."
        )


def _look(entry: Entry, backend: Any, store: Store) -> bool:
    """File what is done, and say whether more is to come."""
    live = reconcile(entry, backend.service, store)
    for name in store.awaited(entry):
        if live[name].done():
            _file(entry, live[name], backend, store)
    return bool(store.awaited(entry))


def _file(entry: Entry, job: Any, backend: Any, store: Store) -> None:
    from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

    name, results = job.job_id(), job.result()
    if len(results) != (sent := sum(len(item.flips) for item in entry.items)):
        raise InputError(
            f"Job {name} has results for {len(results)} of its {sent} circuits, so they cannot be "
            "told apart. Ask IBM's support about it."
        )
    # The shots come last: once they are all here, the job is never looked at again.
    target = convert_to_target(backend.configuration(), job.properties())
    that_day = from_backend(SimpleNamespace(name=backend.name, target=target))
    write_device(store.job_calibration(name), that_day)
    entry.usage[name] = job.usage() or entry.estimate
    store.note(entry)
    each, returned = iter(results), 0
    for item in entry.items:
        measured = [to_records(next(each), ((REGISTER, item.width),)).octets for _ in item.flips]
        store.save(entry, name, item, measured)
        returned += sum(map(len, measured))
    if returned != sent * entry.shots:
        notify(
            f"Job {name} returned {returned:,} shots for {sent * entry.shots:,}. Rates use those."
        )
