"""`cpc.fit`."""

from collections.abc import Iterable
from typing import Any

from cpc.analysis.inference import Inference
from cpc.base.errors import InputError, notify
from cpc.compile.compiled import Compiled
from cpc.noise.model import Noise

_NOTABLE_SHARE, _NOTABLE_MISFIT = 0.25, 0.25


def fit(noise: Noise, runs: Iterable[tuple[Compiled, Any]]) -> Noise:
    """Adjust the rates of some noise until it explains what checked circuits measured.

    Acceptances fix a scale each for gates, idle relaxation, idle dephasing and readout. Shots also
    fix the rates of single qubits and couplers. What the checks cannot see stays as it was, and a
    notice says so if the predicted error depends on it.

    Args:
        noise: The noise to start from, usually that of the backend.
        runs: For each run, `(checked, result)` or `(checked, (accepted, shots))`. A result is
            anything that `Checked.postselect` takes, or the path of a file that holds it.

    Returns:
        Noise for any engine or search. Its `report` tells how well it fits and what went unseen,
        and `save` writes it to a file for a study or the command line.

    Raises:
        InputError: A result is not of its circuit, or no run has a check that noise can fire.

    >>> import cpc
    >>> from qiskit import QuantumCircuit
    >>> payload = QuantumCircuit(1)
    >>> payload.measure_all()
    >>> checked = cpc.protect(payload, checks=1, kind="readout")
    >>> fitted = cpc.fit(cpc.Noise.uniform(readout=0.01), [(checked, (94180, 100_000))])
    >>> round(fitted.readout, 3)
    0.03
    """
    fitted = Inference.of(noise, _listed(runs)).noise()
    report = fitted.report
    assert report is not None
    if report.unseen_share > _NOTABLE_SHARE:
        notify(report.caveat)
    if report.misfit >= _NOTABLE_MISFIT:
        notify(
            f"The fitted noise misses the runs by about {report.misfit:.0%} in its rates. They may "
            "be of different days, or the device may have errors that the model lacks."
        )
    return fitted


def _listed(runs: Any) -> list[tuple[Compiled, Any]]:
    def is_run(run: Any) -> bool:
        return isinstance(run, tuple | list) and len(run) == 2 and isinstance(run[0], Compiled)

    found = [runs] if is_run(runs) or not isinstance(runs, Iterable) else list(runs)
    if not found or not all(map(is_run, found)):
        raise InputError(
            "runs must be a list of one or more pairs, each (checked, result) or "
            "(checked, (accepted, shots))."
        )
    return found
