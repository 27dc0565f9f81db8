"""Coherent Pauli checks: detect errors in a quantum circuit shot by shot.

>>> import cpc
>>> from qiskit import QuantumCircuit
>>> bell = QuantumCircuit(2)
>>> _ = bell.h(0), bell.cx(0, 1)
>>> checked = cpc.protect(bell, checks=2, kind="two_sided", seed=1)
>>> cpc.sample(checked, cpc.Noise.uniform(two_qubit=0), shots=1000).postselection
1.0
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cpc.api.protect import protect
    from cpc.base.errors import InputError
    from cpc.formats.files import load
    from cpc.noise.model import Noise
    from cpc.simulate.decoder import Decoder
    from cpc.simulate.exact import exact
    from cpc.simulate.sampler import sample

__version__ = "0.1.0"
__all__ = ["Decoder", "InputError", "Noise", "exact", "load", "protect", "sample"]

# Loaded on first use, so that `cpc --help` and small workflow jobs start quickly.
_HOMES = {
    "Decoder": "cpc.simulate.decoder",
    "InputError": "cpc.base.errors",
    "Noise": "cpc.noise.model",
    "exact": "cpc.simulate.exact",
    "load": "cpc.formats.files",
    "protect": "cpc.api.protect",
    "sample": "cpc.simulate.sampler",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpc' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
