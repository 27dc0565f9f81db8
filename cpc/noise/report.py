"""What `cpc.fit` says about the noise that it returns."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

NAMES = {
    "gate": "gate errors",
    "two_qubit": "two-qubit gate errors",
    "one_qubit": "one-qubit gate errors",
    "relaxation": "idle relaxation",
    "dephasing": "idle dephasing",
    "readout": "readout errors",
}
_SHOWN = 8


class Source(NamedTuple):
    """The noise of one kind on one qubit, or on one coupler."""

    kind: str
    qubits: tuple[int, ...]  # ascending

    def __str__(self) -> str:
        part = "coupler" if len(self.qubits) == 2 else "qubit"
        return f"{NAMES[self.kind]} on {part} {'-'.join(map(str, self.qubits))}"


@dataclass(frozen=True, kw_only=True, repr=False)
class FitReport:
    """How well fitted noise fits its runs, and what they could not tell. It prints as a summary.

    Attributes:
        scales: For each kind of noise, the factor on all of its rates.
        uncertainties: For each scale, the factor by which it may be off, at one standard error.
        unseen: The scales that the runs do not measure. They stay at 1.
        unseen_sources: The kinds of noise on single qubits and couplers that fire no detector.
        blind: Whether the checks miss some Paulis of nearly every gate, as those of a GHZ state
            miss phase errors. The rates of those Paulis are then not scaled.
        unseen_share: The share of the logical errors, by their rate, that comes from these three.
            That part of a predicted error is assumed and not measured.
        adjusted: The whole factor of each source that stands out from its kind, the largest first.
        acceptances: For each run, the measured acceptance and that under the fitted noise.
        chi_squared: The squared distance between the runs and the fit, in standard errors.
        freedom: What `chi_squared` comes to on average if the model holds.
        misfit: The relative error of the model's rates that explains a larger `chi_squared`.
    """

    scales: dict[str, float]
    uncertainties: dict[str, float]
    unseen: list[str]
    unseen_sources: list[Source]
    blind: bool
    unseen_share: float
    adjusted: dict[Source, float]
    acceptances: list[tuple[float, float]]
    chi_squared: float
    freedom: float
    misfit: float

    def __repr__(self) -> str:
        scales = [
            f"  {NAMES[name]}: not measured, so left as assumed"
            if name in self.unseen
            else f"  {NAMES[name]}: x{scale:.2f}, to within x{self.uncertainties[name]:.2f}"
            for name, scale in self.scales.items()
        ]
        own = [f"  {source}: x{factor:.2g}" for source, factor in self.adjusted.items()]
        measured, fitted = max(self.acceptances, key=lambda pair: abs(pair[0] - pair[1]) / pair[1])
        verdict = f"is off by about {100 * self.misfit:g}%" if self.misfit else "agrees"
        verdict = "is not put to a test" if self.freedom < 0.5 and not self.misfit else verdict
        lines = [
            f"Noise fitted to {len(self.acceptances)} run{'s' * (len(self.acceptances) > 1)}:",
            *scales,
            *own[:_SHOWN],
            f"The model {verdict}: chi-squared is {self.chi_squared:,.1f} for {self.freedom:,.1f} "
            "degrees of freedom.",
            f"Acceptance, at its worst: {fitted:.3g} fitted and {measured:.3g} measured.",
            self.caveat,
        ]
        return "\n".join(lines).rstrip()

    @property
    def caveat(self) -> str:
        """What a prediction takes from the assumed noise, as a sentence. It may be empty."""
        parts = [NAMES[name] for name in self.unseen]
        parts += ["some Paulis of nearly every gate"] * self.blind
        counts = Counter(source.kind for source in self.unseen_sources)
        for kind in (kind for kind in NAMES if counts[kind] and kind not in self.unseen):
            part = "coupler" if kind == "two_qubit" else "qubit"
            parts.append(f"{NAMES[kind]} on {counts[kind]} {part}{'s' * (counts[kind] > 1)}")
        if not parts:
            return ""
        return (
            f"The checks do not measure: {'; '.join(parts)}. About {self.unseen_share:.0%} of the "
            "predicted logical error rests on what was assumed there."
        )

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "adjusted": list(self.adjusted.items())}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        rebuilt: dict[str, Any] = {
            "unseen_sources": [Source(kind, tuple(on)) for kind, on in stored["unseen_sources"]],
            "adjusted": {Source(kind, tuple(on)): f for (kind, on), f in stored["adjusted"]},
            "acceptances": list(map(tuple, stored["acceptances"])),
        }
        return cls(**stored | rebuilt)
