"""Which trials of a comparison to recommend. The first trial is the unchecked circuit."""

from cpc.api.trials import Trial

MARGIN = 0.05
"""Logical errors this close, relative to each other, count as equal. A calibration is no surer."""
_FIDELITY_MARGIN = 0.01  # as long as their fidelities are this close too
_SHOTS_WORTH = 0.15  # among equals, 1% more shots are worth this many per cent more error
_MOST, _FAR = 2 / 3, 1.25  # an economical choice has this share of the gain, and so many more shots


def recommended(trials: list[Trial], min_acceptance: float) -> Trial | None:
    """Of the trials with nearly the least error, the best value."""
    allowed = [t for t in trials if 0 < t.acceptance >= min_acceptance]
    least = min(allowed, key=lambda trial: trial.loss, default=trials[0])
    if least.odds >= (1 - MARGIN) * trials[0].odds:
        return None
    bar = min(least.error / (1 - MARGIN), least.error + _FIDELITY_MARGIN * (1 - least.error))
    equals = [trial for trial in allowed if trial.error <= bar and trial.checked.checks]
    return min(equals, key=lambda t: ((t.odds + 1e-12) / t.acceptance**_SHOTS_WORTH, t.ancillas))


def economical(trials: list[Trial], min_acceptance: float) -> Trial | None:
    """The most accepting of the trials with most of the recommended one's gain.

    It must have most of it both as a difference of errors and as a ratio of their odds.
    """
    if not (best := recommended(trials, min_acceptance)):
        return None
    bare = trials[0]
    error = bare.error - _MOST * (bare.error - best.error)
    odds = bare.odds ** (1 - _MOST) * best.odds**_MOST
    near = [trial for trial in trials if trial.error <= error and trial.odds <= odds]
    found = max([best, *near], key=lambda trial: (trial.acceptance, -trial.ancillas))
    return found if found.acceptance >= _FAR * best.acceptance else None
