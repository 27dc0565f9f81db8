"""Sending a plan's jobs. This is the only place that spends QPU time."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cpc.base.errors import InputError
from cpc.circuit.circuit import GATE, NONE, SECOND
from cpc.circuit.gates import Gate
from cpc.formats.to_qiskit import to_qiskit
from cpc.hardware.journal import Entry, Item
from cpc.hardware.plan import Job, Plan
from cpc.hardware.runs import Run
from cpc.hardware.service import connected, reconcile, rep_delay
from cpc.hardware.store import Store
from cpc.noise.backends import from_backend
from cpc.noise.device import Device

REGISTER = "bits"  # one for all: a user's register named `shape` would fail only after the run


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
        plan.require_affordable()
        with connected(store.backend) as backend:
            store.note_rep_delay(rep_delay(backend))
            for entry in store.journal():
                if entry.sending:
                    reconcile(entry, backend.service, store)
            plan = planner()
            plan.require_affordable()
            if plan.jobs:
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


def _send_all(plan: Plan, backend: Any, store: Store) -> None:
    from qiskit_ibm_runtime import Batch

    today = from_backend(backend)
    validate({run for job in plan.jobs for run in job.runs}, backend, today)
    known = {entry.tag: entry for entry in store.journal()}
    with Batch(backend) as batch:
        for job in plan.jobs:
            entry = known.get(job.tag) or Entry(job.tag, plan.study, job.shots, [], job.seconds)
            _send(job, entry, batch, today, store)


def _send(job: Job, entry: Entry, batch: Any, device: Device, store: Store) -> None:
    from qiskit_ibm_runtime.executor_sampler import Sampler

    variants = [(run, run.variants(device)) for run in job.runs]
    entry.items = [
        Item(run.key, run.width, [flips.tobytes().hex() for _, flips in own])
        for run, own in variants
    ]
    entry.sending = True
    if reconcile(entry, batch.service, store):  # IBM has it, though the journal did not
        return
    circuits = [
        to_qiskit(circuit, ((REGISTER, run.width),), native=True, dt=device.dt)
        for run, own in variants
        for circuit, _ in own
    ]
    sampler = Sampler(mode=batch, options={"environment": {"job_tags": [job.tag]}})
    entry.ids, entry.sending = [sampler.run(circuits, shots=job.shots).job_id()], False
    store.note(entry)
    reconcile(entry, batch.service, store)  # the client's retry may have made a second job
