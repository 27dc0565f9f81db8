"""Sending a plan's jobs. This is the only place that spends QPU time."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Any

import numpy as np

from cpc.base.errors import InputError, notify
from cpc.circuit.circuit import GATE, NONE, SECOND
from cpc.circuit.gates import Gate
from cpc.formats.to_qiskit import to_qiskit
from cpc.hardware.collect import look
from cpc.hardware.jobs import reconcile
from cpc.hardware.journal import REGISTER, Entry, Item
from cpc.hardware.limits import MAX_BATCH_SECONDS
from cpc.hardware.plan import Job, Plan
from cpc.hardware.runs import Run
from cpc.hardware.service import live_backend, rep_delay, signed_in
from cpc.hardware.store import Store
from cpc.hardware.suppression import Variant
from cpc.noise.backends import from_backend
from cpc.noise.device import Device


def submit(planner: Callable[[], Plan], store: Store, *, allowed: bool) -> Plan:
    """Send whatever `planner` finds missing, and return the plan that was carried out."""
    with store.locked():
        plan = planner()
        if not plan.jobs:
            return plan
        if not allowed:
            raise InputError(
                f"{plan}\nNothing was sent. To spend this QPU time, set `submit: true` and a "
                "`budget` in QPU seconds under `hardware`."
            )
        # Only IBM can tell what is left of a budget that has open charges.
        if not any(entry.unsettled for entry in store.journal() if entry.study == plan.study):
            plan.require_affordable()
        with signed_in() as service:
            _catch_up(plan.study, service, store)
            _adopt(planner(), service, store)
            if not (plan := planner()).jobs:
                return plan
            backend = live_backend(service, store.backend)
            store.note_rep_delay(rep_delay(backend))
            plan = planner()
            plan.require_affordable()
            _send_all(plan, backend, store)
        return plan


def validate(runs: Iterable[Run], backend: Any, today: Device) -> None:
    """Refuse what the device cannot run today. The Runtime client sends it unchecked."""
    for run in runs:
        ops = run.checked.circuit.ops
        for code, *wires in np.unique(ops[:, GATE : SECOND + 1], axis=0).tolist():
            gate, qubits = Gate(code), tuple(wire for wire in wires if wire != NONE)
            name = "rz" if gate in (Gate.S, Gate.Z, Gate.SDG) else gate.name.lower()
            if gate != Gate.BARRIER and not (
                backend.target.instruction_supported(name, qubits)
                and today.alive[list(qubits)].all()
                and (len(qubits) == 1 or today.edge_index[qubits] >= 0)
            ):
                raise InputError(
                    f"{backend.name} has no working {name} on the qubits {list(qubits)} today, so "
                    "nothing was sent. Delete its table in results/calibration to place the "
                    "circuits anew, or give a `chain` that avoids them."
                )
        if run.checked.dt != today.dt:
            raise InputError(
                f"The circuits are timed in steps of {run.checked.dt} s, and {backend.name} has "
                f"steps of {today.dt} s. Delete its table in results/calibration, and run again."
            )


def _catch_up(study: str, service: Any, store: Store) -> None:
    """Store the shots and charges of earlier jobs, before the budget or the device can refuse."""
    for entry in store.journal():
        if entry.sending:  # if this fails, IBM may have a job that we would send again
            reconcile(entry, service, store)
        if entry.study == study and entry.unsettled:
            known = set(entry.ended)
            look(entry, service, store)
            for name in sorted(set(entry.ended) - known):
                notify(entry.ended[name])


def _adopt(plan: Plan, service: Any, store: Store) -> None:
    """Journal the plan's jobs that IBM already has, as it does after the journal was lost."""
    known = {entry.tag for entry in store.journal()}
    for job in plan.jobs:
        if job.tag not in known and service.jobs(job_tags=[job.tag], limit=1):
            items = [_item(run, run.variants(plan.device)) for run in job.runs]
            entry = Entry(job.tag, plan.study, job.shots, items, job.seconds)
            entry.instance = service.active_instance()
            reconcile(entry, service, store)
            look(entry, service, store)


def _item(run: Run, variants: list[Variant]) -> Item:
    return Item(run.key, run.width, [flips.tobytes().hex() for _, flips in variants])


def _send_all(plan: Plan, backend: Any, store: Store) -> None:
    from qiskit_ibm_runtime import Batch
    from qiskit_ibm_runtime.executor_sampler import Sampler

    today, service = from_backend(backend), backend.service
    validate({run for job in plan.jobs for run in job.runs}, backend, today)
    known = {entry.tag: entry for entry in store.journal()}
    # A batch keeps its jobs close in time, but it expires. Jobs on their own do not.
    with Batch(backend) if plan.seconds <= MAX_BATCH_SECONDS else nullcontext(backend) as mode:
        for job in plan.jobs:
            entry = known.get(job.tag) or Entry(job.tag, plan.study, job.shots, [], job.seconds)
            options = {"environment": {"job_tags": [job.tag]}, "max_execution_time": plan.cap(job)}
            _send(job, entry, Sampler(mode=mode, options=options), today, service, store)


def _send(job: Job, entry: Entry, sampler: Any, device: Device, service: Any, store: Store) -> None:
    variants = [(run, run.variants(device)) for run in job.runs]
    entry.items = [_item(run, own) for run, own in variants]
    entry.sending, entry.instance = True, service.active_instance()
    reconcile(entry, service, store)
    if entry.ids:  # IBM has it, though the journal did not
        return
    circuits = [
        to_qiskit(circuit, ((REGISTER, run.width),), native=True, dt=device.dt)
        for run, own in variants
        for circuit, _ in own
    ]
    entry.ids, entry.sending = [sampler.run(circuits, shots=job.shots).job_id()], False
    store.note(entry)
    reconcile(entry, service, store)  # the client's retry may have made a second job
