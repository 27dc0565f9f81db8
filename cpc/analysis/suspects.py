"""Which single sources explain what the shots show, and how much all the others have drifted.

Each explanation is a normal prior on the factors. The decays are linear in them, so its evidence,
the chance of the shots under it, has a closed form.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import logsumexp

from cpc.analysis.posterior import SCALE_SPREAD, Posterior, Quadratic
from cpc.base.arrays import Bits, Floats

_DRIFTS = (0.0, 0.1, 0.25, 0.5)  # by how much every source may differ from its kind
_EXCESS = 2.0 ** np.arange(8)  # what a bad source may have added, in units of its own rate
_SURE = math.log(50)  # the evidence at which a source is named
_MOST = 8


class Finding(NamedTuple):
    """Sources that are each a way to explain one excess."""

    chances: Floats  # by source, that it is the one
    factors: Floats  # by source, its factor if so


class _Belief(NamedTuple):
    """An explanation's evidence, and the pull and curvature that it leaves on each source."""

    evidence: float
    pull: Floats
    curvature: Floats
    factors: Floats


def explain(loose: Posterior, members: Floats, seen: Bits) -> tuple[list[Finding], float]:
    """The excesses, clearest first, and the drift of the other sources.

    Args:
        loose: A fit in which every source was free to move.
        members: By source and scale, 1 if that scale applies.
        seen: Which sources can fire a detector.
    """
    usual = members @ loose.scales
    broad = members * np.maximum(SCALE_SPREAD, np.abs(loose.scales - 1))
    findings, free = list[Finding](), np.zeros(len(members))
    while True:
        plain = _belief(loose.quadratic, np.diag(free))
        drifts = [
            _belief(loose.quadratic, np.column_stack([broad, np.diag(free + drift * usual)]))
            for drift in _DRIFTS
        ]
        best = int(np.argmax([belief.evidence for belief in drifts]))
        if len(findings) == _MOST or not (eligible := seen & (free == 0)).any():
            return findings, _DRIFTS[best]
        beliefs = [plain, *drifts]
        bad = np.array([_with_one_bad(b, 1 if b is plain else usual, eligible) for b in beliefs])
        evidence, factors = bad[:, 0], bad[:, 1]
        # No drift at all is as likely beforehand as all degrees of it together.
        weights = np.log([1, *[1 / len(drifts)] * len(drifts)])
        evidence += weights[:, None]
        without = weights + [belief.evidence for belief in beliefs]
        # A few detectors may not tell one bad source from a general rise. It is named then too.
        gain, beside_plain = logsumexp(evidence) - logsumexp(without), logsumexp(evidence[0])
        if gain < _SURE and (gain < -1 or beside_plain - without[0] < _SURE):
            return findings, _DRIFTS[best]
        chances = np.exp(logsumexp(evidence, axis=0) - logsumexp(evidence))
        factors = factors[evidence.argmax(axis=0), np.arange(len(free))]
        findings.append(Finding(chances, factors))
        free[chances.argmax()] = factors[chances.argmax()]


def _belief(quadratic: Quadratic, root: Floats) -> _Belief:
    """For factors that are 1 plus `root` times independent standard normals."""
    root, ones = root[:, root.any(axis=0)], np.ones(len(root))
    pull, curvature = quadratic.pull_at(ones), quadratic.curvature
    if not root.size:
        return _Belief(0.0, pull, curvature.diagonal(), ones)
    across = root.T @ curvature
    system = cho_factor(np.eye(root.shape[1]) + across @ root)
    shift = cho_solve(system, pull @ root)
    return _Belief(
        evidence=float(pull @ root @ shift / 2 - np.log(system[0].diagonal()).sum()),
        pull=pull - shift @ across,
        curvature=curvature.diagonal() - (across * cho_solve(system, across)).sum(axis=0),
        factors=ones + root @ shift,
    )


def _with_one_bad(belief: _Belief, usual: Floats | int, eligible: Bits) -> tuple[Floats, Floats]:
    """By source, the evidence that it alone has an excess besides, and then its factor."""
    pull, curvature = belief.pull, np.maximum(belief.curvature, 0)
    mean = _EXCESS[:, None] * usual
    variance, rest = (0.3 * mean) ** 2, pull - curvature * mean
    stiffness = 1 + variance * curvature
    gains = (mean * (pull + rest) + rest**2 * variance / stiffness - np.log(stiffness)) / 2
    excess = (mean + rest * variance / stiffness)[gains.argmax(axis=0), np.arange(len(pull))]
    evidence = belief.evidence + logsumexp(gains, axis=0) - math.log(len(mean) * eligible.sum())
    return np.where(eligible & (excess > 0), evidence, -1e300), np.maximum(
        belief.factors, 0
    ) + excess
