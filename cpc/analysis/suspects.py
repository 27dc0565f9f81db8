"""Which single sources explain what the shots show, and how much all the others have drifted.

Each explanation is a normal prior on the factors. The decays are linear in them, so its evidence,
the chance of the shots under it, has a closed form.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import logsumexp

from cpc.analysis.posterior import SCALE_SPREAD, Posterior, Problem, Quadratic
from cpc.base.arrays import Bits, Floats
from cpc.noise.report import Source

# By kind of source: how often it is the one that goes bad, and how far it drifts, both beside a
# coupler. Lifetimes wander most, and the waits that they act on are the least certain.
_HABITS = {
    "two_qubit": (1.0, 1.0),
    "readout": (1.0, 1.0),
    "relaxation": (0.1, 2.0),
    "dephasing": (0.1, 2.0),
    "one_qubit": (0.05, 2.0),
}
_DRIFTS = (0.0, 0.07, 0.2, 0.4)  # by how much a coupler may differ from the others
# What a bad source may have added, in units of its own rate, and the chance of each: about an order
# of magnitude, with a long tail.
_EXCESS, _WIDTH = 2.0 ** np.arange(1, 9, 0.5), 0.2
_CHANCE = np.exp(-(np.log(_EXCESS / 8) ** 2) / (2 * 0.7**2)) + 0.1 / np.sqrt(_EXCESS)
_RESHAPED = 0.7  # how far the faults of all gates may be from the Paulis that were assumed
_SURE = math.log(20)  # the evidence at which a source is named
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


def explain(
    problem: Problem, loose: Posterior, sources: Sequence[Source], seen: Bits
) -> tuple[list[Finding], Floats]:
    """The excesses, clearest first, and by source how far it may have drifted besides.

    Args:
        problem: The runs.
        loose: A fit in which every source was free to move.
        sources: Those of the problem.
        seen: Which of them can fire a detector.
    """
    # A calibration does not tell which Paulis a gate's faults are. So each source counts twice:
    # with the Paulis that were assumed, and with all alike.
    quadratic, members, size = problem.widened(loose), problem.members, len(sources)
    often, wander = np.transpose([_HABITS[source.kind] for source in sources])
    usual, odds = members @ loose.scales, np.tile(often * seen, 2)
    broad = np.vstack([members * np.maximum(SCALE_SPREAD, np.abs(loose.scales - 1)), 0 * members])
    reshaped, drifting = np.append(-usual, usual)[:, None] * _RESHAPED, np.eye(2 * size, size)
    findings, free = list[Finding](), np.zeros(2 * size)
    # The first belief is that all other rates are as assumed. It weighs as much as all the rest.
    weights = np.log([1, *[1 / len(_DRIFTS)] * len(_DRIFTS)])
    while True:
        known = np.column_stack([reshaped, np.diag(free)[:, free > 0]])
        roots = [np.hstack([known, broad, drifting * d * wander * usual]) for d in _DRIFTS]
        beliefs = [_belief(quadratic, root) for root in (known, *roots)]
        without = weights + [belief.evidence for belief in beliefs]
        drift = _DRIFTS[without[1:].argmax()] * wander
        if len(findings) == _MOST or not odds.any():
            return findings, drift
        bad = np.array([_with_one_bad(belief, odds / odds.sum()) for belief in beliefs])
        evidence, factors = bad[:, 0] + weights[:, None], bad[:, 1]
        # A few detectors may not tell one bad source from a general rise. It is named then too, if
        # it alone explains the shots about as well as anything does.
        if logsumexp(evidence) < logsumexp(without) + _SURE and (
            logsumexp(evidence[0]) < max(without[0] + _SURE, logsumexp(without) - 1)
        ):
            return findings, drift
        chances = np.exp(logsumexp(evidence, axis=0) - logsumexp(evidence)).reshape(2, size)
        factors = factors[evidence.argmax(axis=0), np.arange(2 * size)].reshape(2, size)
        found = Finding(chances.sum(axis=0), factors[chances.argmax(axis=0), np.arange(size)])
        findings.append(found)
        both = found.chances.argmax() + np.array([0, size])
        free[both], odds[both] = found.factors[both[0]], 0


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


def _with_one_bad(belief: _Belief, odds: Floats) -> tuple[Floats, Floats]:
    """By source, the evidence that it alone has an excess besides, and then its factor."""
    pull, curvature, mean = belief.pull, np.maximum(belief.curvature, 0), _EXCESS[:, None]
    variance, rest = (_WIDTH * mean) ** 2, pull - curvature * mean
    stiffness = 1 + variance * curvature
    gains = (mean * (pull + rest) + rest**2 * variance / stiffness - np.log(stiffness)) / 2
    gains += np.log(_CHANCE / _CHANCE.sum())[:, None]
    excess = (mean + rest * variance / stiffness)[gains.argmax(axis=0), np.arange(len(pull))]
    evidence = belief.evidence + logsumexp(gains, axis=0) + np.log(np.maximum(odds, 1e-300))
    possible = (odds > 0) & (excess > 1)
    return np.where(possible, evidence, -1e300), np.maximum(belief.factors, 0) + excess
