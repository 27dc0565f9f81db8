"""The sampler that runs the circuits, from whatever the user names as the place to run."""

import copy
import sys
from typing import Any

import numpy as np
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2

from cpc.base.errors import InputError
from cpc.hardware.suppression import Suppression
from cpc.noise.backends import fake_backend


def sampler_and_backend(given: Any, sampler: Any) -> tuple[Any, Any]:
    """`given` is a backend, a session, a batch or a sampler. A sampler may know of no backend."""
    if isinstance(given, BaseSamplerV2) and sampler is None:
        given, sampler = None, given
    if not isinstance(sampler, BaseSamplerV2 | None):
        raise InputError(f"`sampler` must be a BaseSamplerV2 of Qiskit, not {sampler!r}.")
    if sampler is not None and given is None:
        backend = getattr(sampler, "backend", getattr(sampler, "_backend", None))  # Aer hides it
        return sampler, backend() if callable(backend) else backend
    given = fake_backend(given.lower()) if isinstance(given, str) else given
    if sampler is None and _is_runtime(given, "IBMBackend", "Session"):
        from qiskit_ibm_runtime.executor_sampler import Sampler

        sampler = Sampler(mode=given)
        return sampler, sampler.backend()
    if not isinstance(given, BackendV2):
        raise InputError(
            f"Cannot run on {given!r}. Give a backend, a Runtime session or batch, or a sampler. "
            "`sampler=` goes with a backend."
        )
    return sampler or BackendSamplerV2(backend=given), given


def allow_delays(sampler: Any) -> None:
    """A fake backend fails at a delay on a qubit with T2 > 2 T1, where Aer's own model cuts T2.

    Neither has a public way to do so, and every circuit of ours has delays.
    """
    backend: Any = sampler.backend if isinstance(sampler, BackendSamplerV2) else None
    if not (hasattr(backend, "sim") and hasattr(backend, "_setup_sim")):
        return
    if backend.sim is None:
        backend._setup_sim()
    for step in getattr(backend.options.get("noise_model"), "_custom_noise_passes", ()):
        if hasattr(step, "_t2s"):
            step._t2s = np.minimum(step._t2s, 2 * step._t1s)


def divided(sampler: Any, wanted: Suppression) -> tuple[Any, Suppression]:
    """A sampler that does what it can of `wanted`, and what is left for cpc to do.

    Runtime twirls and decouples by itself, and sends one circuit for all twirls.
    """
    if not _has_own_options(sampler) or not (wanted.twirls or wanted.decoupling):
        return sampler, wanted
    sampler = copy.copy(sampler)
    sampler.options = copy.deepcopy(sampler.options)
    if wanted.twirls:
        twirling = sampler.options.twirling
        twirling.enable_gates = twirling.enable_measure = True
        twirling.num_randomizations, twirling.shots_per_randomization = wanted.twirls, "auto"
    if wanted.decoupling:
        decoupling = sampler.options.dynamical_decoupling
        decoupling.enable = decoupling.skip_reset_qubits = True
    return sampler, Suppression(repeat_filter=wanted.repeat_filter)


def retimes(sampler: Any) -> bool:
    """Whether it sorts gates into layers to twirl them. Delays would add to the layers' waits."""
    return _has_own_options(sampler) and sampler.options.twirling.enable_gates is True


def _has_own_options(sampler: Any) -> bool:
    return hasattr(getattr(sampler, "options", None), "twirling")


def _is_runtime(value: Any, *names: str) -> bool:
    """The Runtime client takes seconds to import, and none of its objects exist before that."""
    runtime = sys.modules.get("qiskit_ibm_runtime")
    return runtime is not None and isinstance(value, tuple(getattr(runtime, n) for n in names))
