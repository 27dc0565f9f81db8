"""Improving a set of checks by taking a few out and choosing them again."""

import math
from collections.abc import Callable

import numpy as np

from cpc.base.arrays import Ints
from cpc.search.spacetime._propose import Proposer
from cpc.search.spacetime._score import Scorer
from cpc.search.spacetime.landscape import RULE_WORDS, Landscape

_WINDOW = 64  # as in bits.h
_TABLE_BITS = 11
_THRIFT = 1.0
_HOT, _COLD = 0.01, 0.001
_ROUNDS, _KEPT, _DIST, _P2, _PD, _LOC = 4, 2, 40, 0.5, 0.5, 2.0
_NO_TERMS: Ints = np.zeros(0, dtype=np.int64)


class Search:
    """A set of checks that is valid after every step. A check without terms is absent."""

    def __init__(self, land: Landscape, checks: int, seed: int) -> None:
        self.land, self.rng = land, np.random.default_rng([seed, 1])
        bits = min(checks, _TABLE_BITS)
        code = self.rng.integers(2**64, size=(checks, 1 + RULE_WORDS), dtype=np.uint64)
        code[:bits, 0] = 1 << np.arange(bits)
        self.scorer = Scorer(*land, code, bits)
        seats = len(land.ancillas.gate_rates)
        self.bounds = np.searchsorted(land.slots.seat, np.arange(seats + 1)).tolist()
        self.seats = ((np.arange(checks) + 0.5) * seats / checks).astype(int).tolist()
        self.terms = [_NO_TERMS] * checks
        self.cost = self._cost()

    def _cost(self) -> float:
        self.unseen, faults = self.scorer.score()
        return math.log(self.unseen + 1e-12) + _THRIFT * faults

    def _put(self, check: int, seat: int, terms: Ints) -> None:
        self.seats[check], self.terms[check] = seat, terms
        self.scorer.put(check, seat, terms)

    def _window(self, seat: int, old: Ints) -> Ints:
        start, stop = self.bounds[seat : seat + 2]
        if stop - start <= _WINDOW:
            return np.arange(start, stop)
        rng, size = self.rng, stop - start
        low = 0 if rng.random() < 0.6 else int(rng.integers(size - _WINDOW))
        high = size if rng.random() < 0.8 else int(rng.integers(low + _WINDOW, size + 1))
        keys = rng.random(size)
        keys[low:high] -= 1
        keys[low : low + 4] -= 1
        own = old // 4 - start
        for shift in (-1, 1):
            keys[np.clip(own + shift, 0, size - 1)] -= 0.5
        keys[own] -= 4
        return np.sort(np.arange(start, stop)[np.argpartition(keys, _WINDOW)[:_WINDOW]])

    def pick(
        self, check: int, old: Ints = _NO_TERMS, distance: int = 0, optional: bool = True
    ) -> None:
        """Give an absent check the best terms that are found for its seat, other than `old`."""
        seat, (gates, waits) = self.seats[check], self.land.ancillas
        window = self._window(seat, old)
        without = self._cost()
        price = _THRIFT * self.unseen
        gate = gates[seat].sum()
        prices = (
            gate * 2 / 15,
            waits[seat, 1] + waits[seat, 3],
            price * gate,
            price * waits[seat, 1:].sum(),
        )
        survey = self.scorer.survey(window, self.rng.random())
        proposer = Proposer(
            window, survey, self.land.slots.clock, prices, int(self.rng.integers(2**63))
        )
        best, self.cost = _NO_TERMS, without if optional else math.inf
        for terms in proposer.propose(old, distance, _ROUNDS, _KEPT):
            self._put(check, seat, terms)
            if (cost := self._cost()) < self.cost:
                best, self.cost = terms, cost
        if best is not self.terms[check]:
            self._put(check, seat, best)

    def fill(self) -> list[Ints]:
        """Give every check terms, moving on from seats that have no valid ones."""
        free = sorted(set(range(len(self.bounds) - 1)) - set(self.seats))
        for check in range(len(self.terms)):
            self.pick(check, optional=False)
            while free and not len(self.terms[check]):
                self.seats[check] = free.pop()
                self.pick(check, optional=False)
        self.cost = self._cost()
        return list(self.terms)

    def anneal(self, steps: int, advance: Callable[[], None]) -> list[Ints]:
        rng, count = self.rng, len(self.terms)
        best, least = list(self.terms), self.cost
        for temperature in np.geomspace(_HOT, _COLD, steps).tolist():
            cost, seats, terms = self.cost, list(self.seats), list(self.terms)
            first = int(rng.integers(count))
            far = np.abs(np.array(seats) - seats[first]) + _LOC * rng.exponential(size=count)
            far[first] = -1
            taken = np.argsort(far)[: min(rng.geometric(1 - _P2), 4)].tolist()
            for check in taken:
                self._put(check, seats[check], _NO_TERMS)
            free = sorted(set(range(len(self.bounds) - 1)) - set(seats))
            if free and rng.random() < 0.2:
                self.seats[first] = free[rng.integers(len(free))]
                self.pick(first)
            else:
                self.pick(first, terms[first], _DIST if len(taken) > 1 or rng.random() < _PD else 0)
            for check in taken[1:]:
                self.pick(check)
            if self.cost > cost + temperature * rng.exponential():
                for check in taken:
                    self._put(check, seats[check], terms[check])
                self.cost = cost
            elif self.cost < least:
                best, least = list(self.terms), self.cost
            advance()
        return best
