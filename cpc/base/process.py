"""Settings for the processes that cpc owns. A user's own process is left as it is."""

import atexit
import gc

_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")


def thread_limits(threads: int) -> dict[str, str]:
    """The environment that keeps the libraries' thread pools to a process's share of the cores."""
    return {f"{pool}_THREADS": str(threads) for pool in _POOLS}


def collect_rarely() -> None:
    """Imports make a million objects that stay, and each collection would visit them again."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # the collections at exit would take half a second
