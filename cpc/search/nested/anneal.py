"""Annealing the nested checks around one region."""

import math
from collections.abc import Callable, Collection

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Words
from cpc.checks.draw import draw_paulis
from cpc.search.nested._nest import Nest
from cpc.search.nested._repick import Picker
from cpc.search.nested.model import Model
from cpc.search.progress import interrupted
from cpc.search.score import NESTED_OVERHEAD_WEIGHT, limit_penalty

_STEPS = 600  # for each check at effort 1, unless that is more work than _WORK
_WORK = 2e8  # steps times the faults that each goes through
_TRIES = 50  # candidates in a step, for each element of the basis
_SWAPS, _LINKS = 0.2, 0.1  # the shares of steps that exchange two checks and that toggle a link
_HOT, _COLD = 0.01, 0.0005  # a step that adds this share of error passes once in e times
_THRIFT = 2  # how much dearer shots are in a candidate where the acceptance is at its limit


class Search:
    """A Metropolis chain that starts from random checks.

    A step picks one check anew, exchanges two, or adds or removes a link.

    Args:
        model: The region and its faults.
        links: The links to have, or None to leave them to the search.
        rng: The source of every random choice.
        linked: Whether free links are all there at first. One link alone may not pay, until the
            checks beside it have been chosen for it.
    """

    def __init__(
        self, model: Model, links: Collection[int] | None, rng: np.random.Generator, linked: bool
    ) -> None:
        self.count, locations = model.gates.shape[:2]
        self.nest, self.rng, rank = Nest(model, rng), rng, len(model.basis)
        self.picker = Picker(self.nest, model.basis, int(rng.integers(2**63)))
        self.tries, self.free_links = min(_TRIES * rank, 4 * 2**rank), links is None
        picking = (self.tries + rank**2 // 10) * locations // 10
        work = len(model.rates) + 8 * self.count * locations + picking
        self.steps = max(min(_STEPS * self.count, _WORK / work), 4 * self.count)
        self.most_loss = math.inf  # the limit on `loss`
        drawn = gf2.pack(draw_paulis(np.eye(rank, dtype=np.uint8), self.count, rng) > 0)
        first = range(self.count - 1 if linked else 0) if links is None else links
        self._move(dict(enumerate(drawn)), first)

    @property
    def loss(self) -> float:
        """-ln of the acceptance."""
        error, spoiling = self.nest.score()
        return spoiling - error

    def anneal(self, effort: float, advance: Callable[[float], None]) -> None:
        """Move to the best checks that are met."""
        nest, rng, steps = self.nest, self.rng, math.ceil(effort * self.steps)
        (cost, error), best, best_links = self._score(), nest.choice(), nest.links()
        least = cost
        for step in range(steps):
            if interrupted.is_set():
                break
            now = nest.choice()
            choices, toggled = self._propose(now, error)
            self._move(choices, toggled)
            trial = self._score()
            if trial[0] - cost < _HOT * (_COLD / _HOT) ** (step / steps) * rng.exponential():
                cost, error = trial
                if cost < least:
                    least, best, best_links = cost, nest.choice(), nest.links()
            else:
                self._move({level: now[level] for level in choices}, toggled)
            advance(1 / steps)
        self._move(dict(enumerate(best)), np.setxor1d(best_links, nest.links()).tolist())

    def drop_poor_links(self) -> None:
        """Take out each link that does harm. A short chain may not have tried them all."""
        for link in self.nest.links().tolist() if self.free_links else ():
            cost = self._score()[0]
            self.nest.toggle(link)
            if self._score()[0] >= cost:
                self.nest.toggle(link)

    def _propose(self, now: Words, error: float) -> tuple[dict[int, Words], list[int]]:
        level, kind = int(self.rng.integers(self.count)), self.rng.random()
        if kind < _SWAPS and (other := level + int(self.rng.geometric(0.5))) < self.count:
            return {level: now[other], other: now[level]}, []
        if kind > 1 - _LINKS and self.free_links and level < self.count - 1:
            return {}, [level]
        self.nest.put(level, np.zeros_like(now[level]))
        weight = NESTED_OVERHEAD_WEIGHT * (_THRIFT if math.isfinite(self.most_loss) else 1)
        return {level: self.picker.repick(level, now[level], self.tries, weight * error)}, []

    def _move(self, choices: dict[int, Words], toggled: Collection[int]) -> None:
        for level, choice in choices.items():
            self.nest.put(level, choice)
        for level in toggled:
            self.nest.toggle(level)

    def _score(self) -> tuple[float, float]:
        error, spoiling = self.nest.score()
        cost = math.log(error + 1e-12) + NESTED_OVERHEAD_WEIGHT * spoiling
        return cost + limit_penalty(spoiling - error - self.most_loss), error


def errors_without(nest: Nest, levels: range) -> list[float]:
    """The score's error as each of `levels` in turn is taken out for good, with its links."""
    choices, links, errors = nest.choice(), nest.links(), []
    for level in levels:
        nest.put(level, np.zeros_like(choices[level]))
        for link in {level - 1, level} & set(nest.links().tolist()):
            nest.toggle(link)
        errors.append(nest.score()[0])
    for level in levels:
        nest.put(level, choices[level])
    for link in np.setxor1d(links, nest.links()).tolist():
        nest.toggle(link)
    return errors
