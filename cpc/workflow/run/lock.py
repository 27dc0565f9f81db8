"""Who is at work in this folder.

Snakemake's lock is a file, which outlives a killed run. These locks are the kernel's, which ends
them with their process. So they tell a live run from a dead one.
"""

import errno
import fcntl
import os
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from cpc.base.errors import InputError

_SNAKEMAKE_LOCKS = Path(".snakemake/locks")
_RUNS, _JOBS = 0, 1  # bytes of the lock file, each locked in common by all who are alive


def join_as_run() -> str | None:
    """Count this process as a run until it ends. Returns who else is one, if any.

    A run that is alone waits for jobs that outlived an earlier one, and clears what that left.
    """
    file = _file(Path.cwd())
    try:
        first = _seize(file, _RUNS)
    except OSError:
        return None  # on a file system without locks, Snakemake's own lock is all there is
    if first:
        _sign(file)
        if not _seize(file, _JOBS):
            print("Waiting for jobs of an interrupted run to end.", file=sys.stderr, flush=True)
            fcntl.lockf(file, fcntl.LOCK_EX, 1, _JOBS)
        _clear()
        fcntl.lockf(file, fcntl.LOCK_UN, 1, _JOBS)
    owner = None if first else os.pread(file, 99, 0).decode(errors="replace").strip()
    fcntl.lockf(file, fcntl.LOCK_SH, 1, _RUNS)
    return "just starting" if owner == "" else owner


@contextmanager
def as_job() -> Iterator[None]:
    """Inside, this process counts as a job."""
    with suppress(OSError):
        fcntl.lockf(_file(Path.cwd()), fcntl.LOCK_SH, 1, _JOBS)
    try:
        yield
    finally:
        with suppress(OSError):
            fcntl.lockf(_file(Path.cwd()), fcntl.LOCK_UN, 1, _JOBS)


@contextmanager
def alone() -> Iterator[None]:
    """Inside, no run or job is at work in this folder, and none can begin."""
    file = _file(Path.cwd())
    try:
        try:
            free = _seize(file, _RUNS) and _seize(file, _JOBS)
        except OSError:
            free = not any(_SNAKEMAKE_LOCKS.glob("*"))
        if not free:
            raise InputError(f"A run is working in {Path.cwd()}. Wait for it, or stop it.")
        _sign(file)
        yield
    finally:
        with suppress(OSError):
            fcntl.lockf(file, fcntl.LOCK_UN)


def _sign(file: int) -> None:
    os.pwrite(file, f"process {os.getpid()} on {socket.gethostname()}".ljust(99).encode(), 0)


@cache
def _file(folder: Path) -> int:
    """Never closed: closing any descriptor of a file ends the process's locks on it."""
    path = folder / ".snakemake" / "cpc" / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _seize(file: int, byte: int) -> bool:
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        raise
    return True


def _clear() -> None:
    if any(_SNAKEMAKE_LOCKS.glob("*")):
        for partial in Path("results").rglob(".*.partial*"):
            partial.unlink(missing_ok=True)
        shutil.rmtree(_SNAKEMAKE_LOCKS)
