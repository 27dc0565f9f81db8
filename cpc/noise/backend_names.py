"""What `backend` may name, known without importing the Runtime client, which takes seconds."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from cpc.base.errors import InputError, suggestion


def is_table(backend: str) -> bool:
    return backend.lower().endswith(".parquet")


def backend_name(backend: str) -> str:
    """A calibration table's path, or the name of a fake backend or an IBM device in lower case."""
    name = backend.lower()
    if is_table(backend):
        return backend
    if name in _fake_backends() or re.fullmatch(r"ibm_[a-z0-9_]+", name):
        return name
    raise InputError(
        f"{backend!r} is no fake backend, ibm_ device or .parquet calibration table. "
        + suggestion(name, _fake_backends())
    )


@cache
def _fake_backends() -> list[str]:
    spec = find_spec("qiskit_ibm_runtime")
    folder = Path(spec.origin).parent if spec and spec.origin else Path()
    return sorted(path.stem for path in folder.glob("fake_provider/backends/*/fake_*.py"))
