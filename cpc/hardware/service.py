"""The connection to IBM, through the account that the user has saved for Qiskit."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cpc.base.errors import InputError, notify, suggestion
from cpc.hardware.journal import Entry
from cpc.hardware.store import Store

_FURTHEST_FIRST = {"DONE": 0, "RUNNING": 1}


@contextmanager
def connected(name: str) -> Iterator[Any]:
    """The device of this name. What goes wrong with the service is reported without the token."""
    from qiskit.exceptions import QiskitError
    from qiskit.providers import QiskitBackendNotFoundError
    from qiskit_ibm_runtime import QiskitRuntimeService
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        service = QiskitRuntimeService()
    except AccountNotFoundError:
        raise InputError(
            f"{name} needs an IBM account, and none is saved. Save yours once with "
            "qiskit_ibm_runtime.QiskitRuntimeService.save_account."
        ) from None
    except (QiskitError, OSError) as error:
        raise InputError(
            f"Cannot sign in to IBM ({type(error).__name__}). Check the network, and the token "
            "and instance of the account that you saved with QiskitRuntimeService.save_account."
        ) from None
    try:
        try:
            backend = service.backend(name)
        except QiskitBackendNotFoundError:
            known = sorted(other.name for other in service.backends())
            raise InputError(
                f"Your IBM account has no device {name!r}. {suggestion(name, known)}"
            ) from None
        yield backend
    except (QiskitError, ConnectionError) as error:
        raise InputError(
            f"IBM's service failed: {_scrubbed(error, service)} Run again: jobs that were sent "
            "are found, and not sent twice."
        ) from None


def rep_delay(backend: Any) -> float:
    """The seconds that the device waits between shots, which are paid for too."""
    return float(backend.configuration().default_rep_delay)


def reconcile(entry: Entry, service: Any, store: Store) -> dict[str, Any]:
    """Bring the entry up to date with IBM and cancel duplicates. Gives its live jobs by id."""
    from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError

    jobs = {job.job_id(): job for job in service.jobs(job_tags=[entry.tag], limit=None)}
    jobs |= {name: service.job(name) for name in entry.ids if name not in jobs}
    status = {name: job.status() for name, job in jobs.items() if name not in entry.ended}
    live = dict[str, Any]()
    for name in sorted(
        status, key=lambda n: (_FURTHEST_FIRST.get(status[n], 2), n not in entry.ids)
    ):
        job, reason = jobs[name], None
        if status[name] in ("ERROR", "CANCELLED"):
            reason = _scrubbed(job.error_message() or f"Job {name} was cancelled.", service)
        elif live and status[name] != "DONE":  # a duplicate that is done is paid for, and kept
            try:
                job.cancel()
                reason = f"Job {name} duplicated {next(iter(live))}, and was cancelled."
                notify(reason)
            except RuntimeInvalidStateError:
                pass  # it has just ended, and the next look tells how
        if reason:
            entry.ended[name], entry.usage[name] = reason, job.usage(partial=True) or 0
        else:
            live[name] = job
    entry.ids, entry.sending = list(live), entry.sending and not live
    store.note(entry)
    return live


def _scrubbed(problem: object, service: Any) -> str:
    text = " ".join(str(getattr(problem, "message", problem)).split())
    return text.replace(service.active_account()["token"], "[token]").rstrip(".") + "."
