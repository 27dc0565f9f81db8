"""What `cpc.compare` returns, and how it picks among the circuits that were tried."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from cpc.api.checked import Checked
from cpc.simulate.rates import Rates

if TYPE_CHECKING:
    import pandas as pd

MARGIN = 0.05
"""Logical errors this close, relative to each other, count as equal. A calibration is no surer."""
_MOST, _FAR = 2 / 3, 1.25  # an economical choice has this share of the gain, and so many more shots


class Trial(NamedTuple):
    """One row of a comparison."""

    checked: Checked
    rates: Rates
    asked: int  # the `checks` that gave it

    @property
    def ancillas(self) -> int:
        return len(self.checked.check_qubits)

    @property
    def shots_per_good_shot(self) -> float:
        """Shots to run for each one that is kept and has no error."""
        good = self.rates.postselection * (1 - self.rates.logical_error)
        return 1 / good if good > 0 else math.inf


@dataclass(frozen=True, repr=False)
class Comparison:
    """The checks that were tried on one circuit, and which of them to use.

    Attributes:
        trials: The unchecked circuit, and then the others by kind and number of checks.
        min_acceptance: The least share of shots that a recommended circuit keeps.
        missing: For each kind that has no trial, the reason.
    """

    trials: list[Trial]
    min_acceptance: float
    missing: dict[str, str]

    @property
    def unchecked(self) -> Checked:
        """The circuit with no checks."""
        return self.trials[0].checked

    @property
    def recommended(self) -> Checked | None:
        """The circuit with the least error within the limits, or None if no check helps."""
        best = self.best(self.min_acceptance)
        return best.checked if best else None

    @property
    def economical(self) -> Checked | None:
        """A circuit with most of the recommended one's gain for far fewer shots, or None."""
        thrifty = self.thrifty()
        return thrifty.checked if thrifty else None

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each trial, as `cpc protect` prints it."""
        import pandas as pd

        return pd.DataFrame([self.row(trial) for trial in self.trials])

    def best(self, min_acceptance: float) -> Trial | None:
        """Of the trials with the least error, the one that keeps most shots, if it has checks."""
        unchecked = self.trials[0]
        allowed = [t for t in self.trials if 0 < t.rates.postselection >= min_acceptance]
        bar = min(t.rates.logical_error for t in [unchecked, *allowed]) / (1 - MARGIN)
        if unchecked.rates.logical_error <= bar:
            return None
        equals = [trial for trial in allowed if trial.rates.logical_error <= bar]
        return max(equals, key=lambda trial: (trial.rates.postselection, -trial.ancillas))

    def thrifty(self) -> Trial | None:
        """The trial behind `economical`: the most accepting of those with most of the gain."""
        if not (best := self.best(self.min_acceptance)):
            return None
        before = self.trials[0].rates.logical_error
        bar = before - _MOST * (before - best.rates.logical_error)
        near = [trial for trial in self.trials if trial.rates.logical_error <= bar]
        found = max(near, key=lambda trial: (trial.rates.postselection, -trial.ancillas))
        return found if found.rates.postselection >= _FAR * best.rates.postselection else None

    def row(self, trial: Trial) -> dict[str, Any]:
        """The trial's row of `table`."""
        circuit, bare, rates = trial.checked.circuit, self.unchecked.circuit, trial.rates
        return {
            "kind": trial.checked.kind if trial.checked.checks else "unchecked",
            "checks": trial.checked.checks,
            "ancillas": trial.ancillas,
            "added_gates": len(circuit.pairs) - len(bare.pairs),
            "added_depth": circuit.two_qubit_depth - bare.two_qubit_depth,
            "postselection": rates.postselection,
            "postselection_interval": rates.postselection_interval,
            "logical_error": rates.logical_error,
            "logical_error_interval": rates.logical_error_interval,
            "bound": rates.bound,
            "shots_per_good_shot": trial.shots_per_good_shot,
        }

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.trials)} circuits, recommended {self.recommended!r}>"

    def _repr_html_(self) -> str:
        table = self.table.drop(columns=["postselection_interval", "logical_error_interval"])
        marks = ["recommended" * (trial.checked is self.recommended) for trial in self.trials]
        return table.set_axis(marks).to_html(float_format="{:.3g}".format)
