"""Improving a set of checks by taking a few out and choosing them again.

Each check must commute with every other, so one alone has little room to move. Neighbours are
therefore replaced together, and the result is kept or undone as in simulated annealing.
"""

import math
from collections.abc import Callable

import numpy as np

from cpc.base.arrays import Ints
from cpc.search.spacetime._propose import Proposer
from cpc.search.spacetime._survey import Surveyor
from cpc.search.spacetime.landscape import RULE_WORDS, Landscape

_WINDOW = 64  # as in bits.h
_TABLE_BITS = 11  # longer syndromes are folded
_THRIFT = 0.8  # losing 1% of the good shots must lower the odds of an error by this many percent
_HOT, _COLD = 0.008, 0.0008  # relative rises in the error that a step may get away with
_ROUNDS, _FINALISTS = 8, 4  # systematic forms tried for a check, and proposals scored in full
_DISTANCE = 30  # of 512 sampled faults, how many a check treats differently if it is really new
_MOST_TAKEN = 4
_NO_TERMS: Ints = np.zeros(0, dtype=np.int64)


class Search:
    """A set of checks that is valid after every step. A check without terms is absent."""

    def __init__(self, land: Landscape, checks: int, seed: int) -> None:
        # Not [seed, 0]: that is the stream of the bare seed, which may have made the payload.
        self.land, self.rng = land, np.random.default_rng([seed, 1])
        bits, seats = min(checks, _TABLE_BITS), len(land.ancillas.gate_rates)
        code = self.rng.integers(2**64, size=(checks, 1 + RULE_WORDS), dtype=np.uint64)
        code[:bits, 0] = 1 << np.arange(bits)
        self.scorer = Surveyor(*land, code, bits)
        self.bounds = np.searchsorted(land.slots.seat, np.arange(seats + 1)).tolist()
        self.seats = ((np.arange(checks) + 0.5) * seats / checks).astype(int).tolist()
        self.terms = [_NO_TERMS] * checks
        self.least_flips = float(land.ancillas.wait_rates[:, 0].min())
        self._fill()
        self.cost = self._cost()

    def anneal(self, steps: int, advance: Callable[[], None]) -> None:
        """Move to the best set that `steps` steps meet."""
        least, seats, terms = self.cost, list(self.seats), list(self.terms)
        for temperature in np.geomspace(_HOT, _COLD, steps).tolist():
            self._step(temperature)
            if self.cost < least:
                least, seats, terms = self.cost, list(self.seats), list(self.terms)
            advance()
        for check in range(len(terms)):
            self._put(check, seats[check], terms[check])
        self.cost = least

    def full_cost(self) -> float:
        """The logarithm of the odds of an error times (shots per good shot) ^ thrift."""
        self.unseen, faults = self.scorer.score()
        return math.log(math.expm1(self.unseen) + 1e-15) + _THRIFT * faults

    def _cost(self) -> float:
        """The same, but a good ancilla's readout is free: the user has asked for that check."""
        present = sum(len(terms) > 0 for terms in self.terms)
        return self.full_cost() - _THRIFT * self.least_flips * present

    def _fill(self) -> None:
        """Give every check terms, moving on from seats that have no valid ones."""
        free = self._free_seats()
        for check in range(len(self.terms)):
            self._pick(check, optional=False)
            while free and not len(self.terms[check]):
                self.seats[check] = free.pop()
                self._pick(check, optional=False)

    def _step(self, temperature: float) -> None:
        rng, cost, seats, terms = self.rng, self.cost, list(self.seats), list(self.terms)
        first, free = int(rng.integers(len(terms))), self._free_seats()
        far = np.abs(np.array(seats) - seats[first]) + rng.exponential(3, len(terms))
        far[first] = -1
        taken = np.argsort(far)[: min(rng.geometric(0.5), _MOST_TAKEN)].tolist()
        for check in taken:
            self._put(check, seats[check], _NO_TERMS)
        if free and rng.random() < 0.2:
            self.seats[first] = free[rng.integers(len(free))]
            self._pick(first)
        else:
            polish = len(taken) == 1 and rng.random() < 0.5
            self._pick(first, terms[first], 0 if polish else _DISTANCE)
        for check in taken[1:]:
            self._pick(check)
        if self.cost > cost + rng.exponential(temperature):
            for check in taken:
                self._put(check, seats[check], terms[check])
            self.cost = cost

    def _pick(
        self, check: int, old: Ints = _NO_TERMS, distance: int = 0, optional: bool = True
    ) -> None:
        """Give an absent check the best terms that are found for its seat, other than `old`."""
        seat, rng, (gates, waits) = self.seats[check], self.rng, self.land.ancillas
        window, without = self._window(seat, old), self._cost()
        gate, (_, x, z, y) = gates[seat].sum(), waits[seat]
        price = _THRIFT * -math.expm1(-self.unseen)  # of a fault, in the units of `unseen`
        prices = gate * 2 / 15, x + y, price * gate, price * (x + y + z)
        survey = self.scorer.survey(window, rng.random())
        proposer = Proposer(window, survey, self.land.slots.clock, prices, int(rng.integers(2**63)))
        best, self.cost = _NO_TERMS, without if optional else math.inf
        for terms in proposer.propose(old, distance, _ROUNDS, _FINALISTS):
            self._put(check, seat, terms)
            if (cost := self._cost()) < self.cost:
                best, self.cost = terms, cost
        if best is not self.terms[check]:
            self._put(check, seat, best)

    def _window(self, seat: int, old: Ints) -> Ints:
        """A seat's slots or, if they are too many, a random choice that includes those of `old`."""
        slots, rng = np.arange(*self.bounds[seat : seat + 2]), self.rng
        if (size := len(slots)) <= _WINDOW:
            return slots
        # A check sees nothing before its first term, so most spans begin at the start.
        low = 0 if rng.random() < 0.6 else int(rng.integers(size - _WINDOW))
        high = size if rng.random() < 0.8 else int(rng.integers(low + _WINDOW, size + 1))
        merit, own = rng.random(size), old // 4 - slots[0]
        merit[low:high] += 1
        merit[low : low + 4] += 1
        merit[np.clip([own - 1, own + 1], 0, size - 1)] += 0.5
        merit[own] += 4
        return np.sort(slots[np.argsort(merit)[-_WINDOW:]])

    def _put(self, check: int, seat: int, terms: Ints) -> None:
        self.seats[check], self.terms[check] = seat, terms
        self.scorer.put(check, seat, terms)

    def _free_seats(self) -> list[int]:
        return sorted(set(range(len(self.bounds) - 1)) - set(self.seats))
