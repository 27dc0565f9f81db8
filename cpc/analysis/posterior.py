"""The likeliest factors on the rates, given some runs and the belief that they are near 1.

The logarithm of a source's factor is that of its kind's scale plus a term of its own. Both have
normal priors, so whatever the runs cannot see stays where it was.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from cpc.analysis.evidence import Evidence, Linear
from cpc.base.arrays import Floats, Ints

SCALE_SPREAD = math.log(2)
"""The prior's standard deviation for the logarithm of a scale."""

_RIGID = 1e-3  # stands for a spread of zero
_MISFITS = (0, 0.001, 0.003, 0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.25, 0.4, 0.7)


class Prior(NamedTuple):
    """Standard deviations of logarithms."""

    scales: Floats  # by scale
    own: Floats  # by source


class Quadratic(NamedTuple):
    """Chi-squared near the factors `centre`: value - 2 pull.change + change.curvature.change."""

    centre: Floats
    value: float
    pull: Floats
    curvature: Floats
    size: int  # the number of measured values

    def pull_at(self, factors: Floats) -> Floats:
        return self.pull - self.curvature @ (factors - self.centre)

    def at(self, factors: Floats) -> float:
        return float(self.value - (self.pull + self.pull_at(factors)) @ (factors - self.centre))


class Posterior(NamedTuple):
    """The result of a fit."""

    factors: Floats  # by source, the scale included
    scales: Floats
    spreads: Floats  # of the logarithms of the scales
    freedom: float  # the measured values, less the parameters that they fix
    misfit: float  # the relative error of each predicted decay, beyond the shots' own noise
    chi_squared: float  # without allowing for that misfit


@dataclass(frozen=True, eq=False)
class Problem:
    """Runs that share their sources.

    Attributes:
        runs: The evidence of each run, and the number here of each of its sources.
        members: By source and scale, 1 if that scale applies.
    """

    runs: Sequence[tuple[Evidence, Ints]]
    members: Floats

    def solve(self, prior: Prior, start: Floats | None = None, misfit: float = 0) -> Posterior:
        """Gauss-Newton steps. The misfit grows from the given one until the runs agree with it.

        Without it, a million shots would bend the rates to follow whatever the model lacks.
        """
        shared = self.members * prior.scales**2
        own = np.diag(prior.own**2 + _RIGID**2)
        # Scales far from 1 are no misfit, so the misfit is judged with the scales nearly free.
        precision, lenient = (
            np.linalg.inv(widen * shared @ self.members.T + own).astype(float) for widen in (1, 25)
        )
        factors = np.ones(len(self.members)) if start is None else start
        misfits = [one for one in _MISFITS if one >= misfit]
        for _ in range(12):
            linears = [run.linear(factors[sources]) for run, sources in self.runs]
            for misfit in misfits:
                quadratic = self._quadratic(linears, factors, misfit)
                found, covariance = _minimum(quadratic, lenient)
                freedom = quadratic.size - len(found) + float((covariance * lenient).sum())
                if quadratic.at(found) <= freedom + 4 * math.sqrt(2 * freedom + 2):
                    break
            found, covariance = _minimum(quadratic, precision)
            change, factors = found - factors, found
            if change @ quadratic.curvature @ change < 1 or np.abs(change / found).max() < 0.02:
                break
        gain = shared.T @ precision
        variances = prior.scales**2 + ((gain @ covariance - shared.T) * gain).sum(axis=1)
        return Posterior(
            factors=factors,
            scales=np.exp(gain @ np.log(factors)),
            spreads=np.sqrt(np.maximum(variances, 0)),
            freedom=max(quadratic.size - len(factors) + float((covariance * precision).sum()), 0),
            misfit=misfit,
            chi_squared=max(self._quadratic(linears, quadratic.centre, 0).at(factors), 0),
        )

    def widened(self, fit: Posterior) -> Quadratic:
        """Chi-squared near a fit, with a second factor for each source after all the first ones.

        What the second has beyond 1 adds faults that favour no Pauli.
        """
        linears = [run.linear(fit.factors[sources]) for run, sources in self.runs]
        return self._quadratic(linears, np.append(fit.factors, 0 * fit.factors + 1), fit.misfit)

    def _quadratic(self, linears: Sequence[Linear], centre: Floats, misfit: float) -> Quadratic:
        value, pull, curvature = 0.0, np.zeros(len(centre)), np.zeros((len(centre),) * 2)
        for (_, own), (residuals, slopes, even, covariance) in zip(self.runs, linears, strict=True):
            covariance = covariance + np.diag((misfit * slopes @ centre[own]) ** 2)
            wide = len(centre) > len(self.members)
            columns = np.column_stack([residuals, slopes, *[even] * wide])
            white = solve_triangular(np.linalg.cholesky(covariance), columns, lower=True)
            products, at = white.T @ white, np.append(own, own + len(self.members)) if wide else own
            value += products[0, 0]
            pull[at] += products[0, 1:]
            curvature[np.ix_(at, at)] += products[1:, 1:]
        return Quadratic(centre, value, pull, curvature, sum(len(x.residuals) for x in linears))


def _minimum(quadratic: Quadratic, precision: Floats) -> tuple[Floats, Floats]:
    """The likeliest factors, and the covariance of their logarithms."""

    def cost(factors: Floats) -> float:
        return quadratic.at(factors) + float(np.log(factors) @ precision @ np.log(factors))

    factors = quadratic.centre
    for _ in range(40):
        system = cho_factor(quadratic.curvature * np.outer(factors, factors) + precision)
        pull = factors * quadratic.pull_at(factors) - precision @ np.log(factors)
        step, before = cho_solve(system, pull), cost(factors)
        # Steps are straight in the factors, along which the runs' narrow valleys lie.
        lengths = min(1, 0.8 / max(-step.min(), 1e-9)) * 0.5 ** np.arange(12)
        tries = (factors * (1 + length * step) for length in lengths)
        factors = next((one for one in tries if cost(one) < before), factors)
        if before - cost(factors) < 0.02:
            break
    return factors, cho_solve(system, np.eye(len(factors)))
