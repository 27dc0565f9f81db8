"""What `cpc.compare` returns, and how it picks among the circuits that were tried."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from cpc.api.checked import Checked
from cpc.api.hints import Hint
from cpc.api.trials import Trial

if TYPE_CHECKING:
    import pandas as pd

MARGIN = 0.05
"""Logical errors this close, relative to each other, count as equal. A calibration is no surer."""
_FIDELITY_MARGIN = 0.01  # as long as their fidelities are this close too
_SHOTS_WORTH = 0.15  # among equals, 1% more shots are worth this many per cent more error
_MOST, _FAR = 2 / 3, 1.25  # an economical choice has this share of the gain, and so many more shots
_DEEP = 0.8  # from this unchecked error on, fidelities are easier to read


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The checks that were tried on one circuit, and which of them to use.

    Attributes:
        trials: The unchecked circuit, and then the others by kind and number of checks. Each has
            its circuit as `checked`, and its `rates`.
        min_acceptance: The least share of shots that a recommended circuit keeps.
        missing: For each kind that has no trial, the reason.
        interrupted: Whether Ctrl-C cut the search short.
    """

    trials: list[Trial]
    min_acceptance: float
    missing: dict[str, str]
    interrupted: bool = False
    _hints: Callable[[], list[Hint]] = field(default=list)

    @property
    def unchecked(self) -> Checked:
        """The circuit with no checks."""
        return self.trials[0].checked

    @property
    def recommended(self) -> Checked | None:
        """The circuit with the least error within the limits, or None if no check helps."""
        best = self.best()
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

    @cached_property
    def hints(self) -> list[Hint]:
        """What a looser limit, `input="zero"` and `optimize=True` would gain, where they apply.

        Each has the `options` to change, and the trials `before` and `after`. They take a few short
        searches, which run when they are first asked for.
        """
        return [] if self.interrupted else self._hints()

    @property
    def is_deep(self) -> bool:
        """Whether the unchecked error is so near 1 that fidelities say more."""
        return self.trials[0].error >= _DEEP

    def best(self) -> Trial | None:
        """The trial behind `recommended`: of those with nearly the least error, the best value."""
        allowed = [t for t in self.trials if 0 < t.acceptance >= self.min_acceptance]
        least = min(allowed, key=lambda trial: trial.loss, default=self.trials[0])
        if _odds(least) >= (1 - MARGIN) * _odds(self.trials[0]):
            return None
        bar = min(least.error / (1 - MARGIN), least.error + _FIDELITY_MARGIN * (1 - least.error))
        equals = [trial for trial in allowed if trial.error <= bar and trial.checked.checks]
        return min(
            equals, key=lambda t: ((_odds(t) + 1e-12) / t.acceptance**_SHOTS_WORTH, t.ancillas)
        )

    def thrifty(self) -> Trial | None:
        """The trial behind `economical`: the most accepting of those with most of the gain.

        It must have most of it both as a difference of errors and as a ratio of their odds.
        """
        if not (best := self.best()):
            return None
        bare = self.trials[0]
        error = bare.error - _MOST * (bare.error - best.error)
        odds = _odds(bare) ** (1 - _MOST) * _odds(best) ** _MOST
        near = [trial for trial in self.trials if trial.error <= error and _odds(trial) <= odds]
        found = max([best, *near], key=lambda trial: (trial.acceptance, -trial.ancillas))
        return found if found.acceptance >= _FAR * best.acceptance else None

    def advice(self, spell: Callable[[str, Any], str] = "{}={!r}".format) -> list[str]:
        """A sentence for each hint. `spell` writes an option with its value."""
        return [self._sentence(hint, spell) for hint in self.hints]

    def quality(self, trial: Trial) -> str:
        """The trial's error or, for a deep circuit, its fidelity."""
        return f"{1 - trial.error if self.is_deep else trial.error:.3g}"

    @property
    def measure(self) -> str:
        """The name of what `quality` gives."""
        name = "fidelity" if self.is_deep else "logical error"
        return f"{'bound on the ' * self.trials[0].rates.bound}{name}"

    def _sentence(self, hint: Hint, spell: Callable[[str, Any], str]) -> str:
        options = " and ".join(spell(*item) for item in hint.options.items())
        before, after = map(self.quality, hint[1:])
        if _odds(hint.after) >= 0.99 * _odds(hint.before):
            which = "unchecked " * ("optimize" in hint.options)
            return f"With {options}, no gain was found: the {which}{self.measure} stays {before}."
        if "optimize" in hint.options:
            old, new = (len(trial.checked.circuit.pairs) for trial in hint[1:])
            return (
                f"With {options}, the unchecked {self.measure} is {after} in place of {before}, "
                f"from {new:,} two-qubit gates in place of {old:,}."
            )
        if hint.after.is_vacuous:
            return (
                f"With {options}, the logical error is 0, but only because the ideal output is "
                "then uniformly random."
            )
        why = " Faults that leave that input's output unchanged then do not count."
        return (
            f"With {options}, a short search finds a {self.measure} of {after} in place of "
            f"{before}, and keeps {100 * hint.after.acceptance:.3g}% of the shots."
            f"{why * ('input' in hint.options)}"
        )

    def row(self, trial: Trial) -> dict[str, Any]:
        """The trial's row of `table`."""
        circuit, bare, rates = trial.checked.circuit, self.unchecked.circuit, trial.rates
        return {
            "kind": trial.kind,
            "checks": trial.checked.checks,
            "ancillas": trial.ancillas,
            "added_gates": len(circuit.pairs) - len(bare.pairs),
            "added_depth": circuit.two_qubit_depth - bare.two_qubit_depth,
            "postselection": rates.postselection,
            "postselection_interval": rates.postselection_interval,
            "logical_error": rates.logical_error,
            "logical_error_interval": rates.logical_error_interval,
            "fidelity": 1 - rates.logical_error,
            "bound": rates.bound,
            "shots_per_good_shot": trial.shots_per_good_shot,
        }

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.trials)} circuits, recommended {self.recommended!r}>"

    def _repr_html_(self) -> str:
        table = self.table.drop(columns=["postselection_interval", "logical_error_interval"])
        names = {self.economical: "economical", self.recommended: "recommended"}
        table = table.set_axis([names.get(trial.checked, "") for trial in self.trials])
        notes = "".join(f"<p>{escape(sentence)}</p>" for sentence in self.advice())
        return table.to_html(float_format="{:.3g}".format) + notes


def _odds(trial: Trial) -> float:
    return math.expm1(trial.loss)
