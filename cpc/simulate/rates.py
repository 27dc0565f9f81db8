"""The result of every engine."""

import math
from dataclasses import dataclass, fields
from typing import Self

Z_95 = 1.959963984540054

Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Rates:
    """The share of shots that pass, and of those the share with a logical error.

    Intervals hold the true rate with 95% confidence. Without an accepted shot the logical error is
    NaN and its interval (0, 1). If `bound` is set the logical error is an upper bound.
    """

    postselection: float
    postselection_interval: Interval
    logical_error: float
    logical_error_interval: Interval
    shots: int | None = None
    accepted: int | None = None
    errors: int | None = None
    bound: bool = False

    def __repr__(self) -> str:
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return f"Rates({', '.join(f'{f.name}={v!r}' for f, v in values if v is not f.default)})"

    @classmethod
    def from_counts(cls, shots: int, accepted: int, errors: int, *, bound: bool = False) -> Self:
        return cls(
            postselection=accepted / shots if shots else math.nan,
            postselection_interval=wilson(accepted, shots),
            logical_error=errors / accepted if accepted else math.nan,
            logical_error_interval=wilson(errors, accepted),
            shots=shots,
            accepted=accepted,
            errors=errors,
            bound=bound,
        )

    @classmethod
    def certain(cls, postselection: float, logical_error: float, *, bound: bool = False) -> Self:
        """Rates that were computed and not estimated."""
        postselection = min(postselection, 1.0)  # rounding may have pushed it over
        known = not math.isnan(logical_error)
        return cls(
            postselection=postselection,
            postselection_interval=(postselection, postselection),
            logical_error=logical_error,
            logical_error_interval=(logical_error, logical_error) if known else (0.0, 1.0),
            bound=bound,
        )


def wilson(hits: int, trials: int) -> Interval:
    """Wilson's score interval, which stays open at no hits and at all."""
    if trials == 0:
        return 0.0, 1.0
    centre = hits + Z_95**2 / 2
    spread = Z_95 * math.sqrt(hits * (trials - hits) / trials + Z_95**2 / 4)
    low, high = ((centre + sign * spread) / (trials + Z_95**2) for sign in (-1, 1))
    return (low if hits else 0.0), (high if hits < trials else 1.0)
