"""Improving a set of checks by taking a few out and choosing them again.

Each check must commute with every other, so one alone has little room to move. Neighbours are
therefore replaced together, and the result is kept or undone as in simulated annealing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.search.progress import interrupted
from cpc.search.score import SPACETIME_OVERHEAD_WEIGHT, limit_penalty
from cpc.search.spacetime._propose import Proposer
from cpc.search.spacetime._sample import Sampler
from cpc.search.spacetime.tables import Tables
from cpc.search.spacetime.tracking import TABLE_BITS, syndrome_codes

_WINDOW = 64  # as in bits.h
_HOT, _COLD = 0.008, 0.0008  # relative rises in the error that a step may get away with
_ROUNDS, _FINALISTS = 8, 4  # systematic forms tried for a check, and proposals scored in full
_DISTANCE = 30  # of 512 sampled faults, how many a check treats differently if it is really new
_MOST_TAKEN = 4
_LOW_OVERHEAD_WEIGHT = 0.2  # where the user has said how many shots they can spare
# The weight of the waits that arise if another scheduler drops cpc's delays. It stays low where
# they could outweigh the payload's errors, since the search would then avoid them by not checking.
_RESCHEDULING = 0.3, 0.8
_NO_TERMS: Ints = np.zeros(0, dtype=np.int64)


class Prices(NamedTuple):
    """What the faults of a new check cost, counted in undetected faults."""

    missed: float  # the rate of each fault of a gate that its own check misses
    hook: float  # the rate of an X on the waiting ancilla
    gate: float  # the shots that a gate loses
    wait: float  # and a second of waiting
    fault: float  # and any other fault


class Search:
    """A set of checks that is valid after every step. A check without terms is absent.

    Args:
        tables: The payload and its ancillas.
        checks: The most checks to use.
        seed: Fixes every random choice.
        distances: By pair of ancillas, how far apart they are along the payload.
        min_acceptance: The least share of shots to keep, if the user has named one.
    """

    def __init__(
        self,
        tables: Tables,
        checks: int,
        seed: int,
        distances: Floats,
        min_acceptance: float | None = None,
    ) -> None:
        # Not [seed, 0]: that is the stream of the bare seed, which may have made the payload.
        self.tables, self.rng, self.distances = tables, np.random.default_rng([seed, 1]), distances
        via, free = tables.ancillas.via, tables.free_parities
        code = syndrome_codes(self.rng, checks, free)
        self.scorer = Sampler(tables, code, min(free + checks, TABLE_BITS))
        self.bounds = np.searchsorted(tables.locations.ancilla, np.arange(len(via) + 1)).tolist()
        spread = max(int((via == np.arange(len(via))).sum()), checks)
        self.ancillas = ((np.arange(checks) + 0.5) * spread / checks).astype(int).tolist()
        self.terms = [_NO_TERMS] * checks
        self.uses_input = bool(tables.locations.origin.any())
        # Proposals price the waits only roughly. Sifting many pays only if the input adds choices.
        self.rounds = _ROUNDS // 2 if tables.timing and not self.uses_input else _ROUNDS
        self.weight, self.free_readout = SPACETIME_OVERHEAD_WEIGHT, 0.0
        # The limit on -ln(acceptance), and its Lagrange multiplier.
        self.most_loss, self.multiplier = math.inf, 0.0
        if min_acceptance is None:  # then the user has asked for each check, and for its readout
            self.free_readout = float(tables.ancillas.wait_rates[:, 0].min())
        else:
            self.weight = _LOW_OVERHEAD_WEIGHT
            self.most_loss = -tables.scale * math.log(max(min_acceptance, 1e-300))
        self.unchecked = self.scorer.score()[0]
        waits = tables.timing.steps.readout_waits.sum() if tables.timing else 0
        self.rescheduling = float(np.clip(waits and 0.2 * self.unchecked / waits, *_RESCHEDULING))
        self._fill(spread)
        self.cost = self._cost()

    def anneal(self, steps: int, advance: Callable[[], None], hot: float = _HOT) -> None:
        """Move to the best set that `steps` steps meet."""
        self.cost = self._cost()
        least, ancillas, terms = self._rank(), list(self.ancillas), list(self.terms)
        for temperature in np.geomspace(hot, _COLD, steps).tolist():
            if interrupted.is_set():
                break
            self._step(temperature)
            if self._rank() < least:
                least, ancillas, terms = self._rank(), list(self.ancillas), list(self.terms)
            self._enforce_acceptance()
            advance()
        for check in range(len(terms)):
            self._put(check, ancillas[check], terms[check])
        self.cost = self._cost()

    def full_cost(self) -> float:
        """The logarithm of the cost in `search.score`, and a penalty for keeping too few shots."""
        self._cost()
        return self._objective(self.totals) + self._penalty(self.totals)

    @property
    def loss(self) -> float:
        """-ln of the acceptance."""
        return self.totals[1] - self.totals[0]

    @property
    def clearly_helps(self) -> bool:
        """Whether the gain is far larger than the errors of the search's own model."""
        return bool(self.totals[0] < 0.6 * self.unchecked)

    def _objective(self, totals: tuple[float, float]) -> float:
        return math.log(math.expm1(totals[0]) + 1e-15) + self.weight * totals[1]

    def _penalty(self, totals: tuple[float, float]) -> float:
        return limit_penalty(totals[1] - totals[0] - self.most_loss)

    def _rank(self) -> float:
        return self.cost - self.multiplier * self.loss + self._penalty(self.totals)

    def _cost(self) -> float:
        undetected, faults = self.scorer.score()
        exposure = self.rescheduling * self.scorer.exposure
        self.totals = undetected + exposure, faults + exposure
        present = sum(len(terms) > 0 for terms in self.terms)
        cost = self._objective(self.totals) - self.weight * self.free_readout * present
        return cost + self.multiplier * self.loss

    def _enforce_acceptance(self) -> None:
        """Make lost shots dearer while too few are kept, and cheaper again otherwise."""
        excess, before = self.loss - self.most_loss, self.multiplier
        if math.isfinite(excess):
            relative = excess / (0.01 + 0.05 * self.most_loss)
            change = (0.02 + before) * min(max(relative, -0.05), 0.15)
            self.multiplier = min(max(before + change, 0), 1e3)
            self.cost += (self.multiplier - before) * self.loss

    def _fill(self, spread: int) -> None:
        """Give every check terms, moving on from ancillas that have no valid ones."""
        free = [ancilla for ancilla in self._free_ancillas() if ancilla < spread]
        for check in range(len(self.terms)):
            self._pick(check, optional=False)
            while free and not len(self.terms[check]):
                self.ancillas[check] = free.pop()
                self._pick(check, optional=False)

    def _step(self, temperature: float) -> None:
        rng, ancillas, terms = self.rng, list(self.ancillas), list(self.terms)
        before, first = (self.cost, self.totals), int(rng.integers(len(terms)))
        free = self._free_ancillas()
        far = self.distances[ancillas[first], ancillas] + rng.exponential(3, len(terms))
        far[first] = -1
        taken = np.argsort(far)[: min(rng.geometric(0.5), _MOST_TAKEN)].tolist()
        for check in taken:
            self._put(check, ancillas[check], _NO_TERMS)
        if free and rng.random() < 0.2:
            self.ancillas[first] = free[rng.integers(len(free))]
            self._pick(first)
        else:
            polish = len(taken) == 1 and rng.random() < 0.5
            self._pick(first, terms[first], 0 if polish else _DISTANCE)
        for check in taken[1:]:
            self._pick(check)
        if self.cost > before[0] + rng.exponential(temperature):
            for check in taken:
                self._put(check, ancillas[check], terms[check])
            self.cost, self.totals = before

    def _pick(
        self, check: int, old: Ints = _NO_TERMS, distance: int = 0, optional: bool = True
    ) -> None:
        """Give an absent check the best terms that are found for its ancilla, other than `old`."""
        ancilla, rng, scorer = self.ancillas[check], self.rng, self.scorer
        window, without = self._window(ancilla, old), self._cost()
        proposer = Proposer(
            window,
            scorer.prospects(window, rng.random()),
            scorer.surcharges(check, ancilla, window),
            self.tables.locations.clock,
            self._prices(ancilla, window),
            int(rng.integers(2**63)),
        )
        best, totals, self.cost = _NO_TERMS, self.totals, without if optional else math.inf
        for terms in proposer.propose(old, distance, self.rounds, _FINALISTS):
            self._put(check, ancilla, terms)
            if (cost := self._cost()) < self.cost:
                best, totals, self.cost = terms, self.totals, cost
        self.totals = totals
        if best is not self.terms[check]:
            self._put(check, ancilla, best)

    def _prices(self, ancilla: int, window: Ints) -> Prices:
        noise = self.tables.ancillas
        gate = noise.gate_rates[self.tables.locations.coupler[window[len(window) // 2]]].sum()
        (_, x, z, y), error = noise.wait_rates[ancilla], -math.expm1(-self.totals[0])
        # A fault that is caught no longer counts as an error, but it loses a shot.
        fault = (self.weight + self.multiplier) * error / max(1 - self.multiplier * error, 0.3)
        return Prices(gate * 2 / 15, x + y, fault * gate, fault * (x + y + z), fault)

    def _window(self, ancilla: int, old: Ints) -> Ints:
        """An ancilla's locations or, of too many, a random choice that includes those of `old`."""
        places, rng = np.arange(*self.bounds[ancilla : ancilla + 2]), self.rng
        if (size := len(places)) <= _WINDOW:
            return places
        # A check detects nothing before its first term, so most spans begin at the start.
        low = 0 if rng.random() < 0.6 else int(rng.integers(size - _WINDOW))
        high = size if rng.random() < 0.8 else int(rng.integers(low + _WINDOW, size + 1))
        merit, own = rng.random(size), old // 4 - places[0]
        merit[low:high] += 1
        merit[low : low + 4] += 1
        if self.uses_input:  # the mirror image: it detects nothing after its last term
            merit = merit[::-1]
        wire = self.tables.locations.wire[places]
        if len(wires := np.unique(wire)) > 1 and rng.random() < 0.5:
            merit[wire == rng.choice(wires)] += 1
        merit[np.clip([own - 1, own + 1], 0, size - 1)] += 0.5
        merit[own] += 4
        return np.sort(places[np.argsort(merit)[-_WINDOW:]])

    def _put(self, check: int, ancilla: int, terms: Ints) -> None:
        self.ancillas[check], self.terms[check] = ancilla, terms
        self.scorer.put(check, ancilla, terms)

    def _free_ancillas(self) -> list[int]:
        return sorted(set(range(len(self.bounds) - 1)) - set(self.ancillas))
