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
from cpc.search.score import NESTED_OVERHEAD_WEIGHT

_STEPS = 600  # for each check at effort 1, unless that is more work than _WORK
_WORK = 2e8  # steps times the faults that each goes through
_TRIES = 50  # candidates in a step, for each element of the basis
_SWAPS, _LINKS = 0.2, 0.1  # the shares of steps that exchange two checks and that toggle a link
_HOT, _COLD = 0.01, 0.0005  # a step that adds this share of error passes once in e times


def anneal(
    model: Model,
    links: Collection[int] | None,
    effort: float,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> Nest:
    """The best checks met in a Metropolis chain from random ones. `links` None leaves those free.

    A step picks one check anew, exchanges two, or adds or removes a link.
    """
    count, locations = model.gates.shape[:2]
    nest, rank = Nest(model, rng), len(model.basis)
    picker = Picker(nest, model.basis, int(rng.integers(2**63)))
    tries = min(_TRIES * rank, 4 * 2**rank)
    work = len(model.rates) + 8 * count * locations + (tries + rank**2 // 10) * locations // 10
    steps = math.ceil(effort * max(min(_STEPS * count, _WORK / work), 4 * count))

    def move(choices: dict[int, Words], toggled: Collection[int]) -> None:
        for level, choice in choices.items():
            nest.put(level, choice)
        for level in toggled:
            nest.toggle(level)

    def score() -> tuple[float, float]:
        error, spoiling = nest.score()
        return math.log(error + 1e-12) + NESTED_OVERHEAD_WEIGHT * spoiling, error

    drawn = gf2.pack(draw_paulis(np.eye(rank, dtype=np.uint8), count, rng) > 0)
    move(dict(enumerate(drawn)), links or ())
    (cost, error), best, best_links = score(), nest.choice(), nest.links()
    least, nothing = cost, np.zeros_like(best[0])
    for step in range(steps):
        if interrupted.is_set():
            break
        now, level, kind = nest.choice(), int(rng.integers(count)), rng.random()
        choices, toggled = dict[int, Words](), list[int]()
        if kind < _SWAPS and (other := level + int(rng.geometric(0.5))) < count:
            choices = {level: now[other], other: now[level]}
        elif kind > 1 - _LINKS and links is None and level < count - 1:
            toggled = [level]
        else:
            nest.put(level, nothing)
            choices = {
                level: picker.repick(level, now[level], tries, NESTED_OVERHEAD_WEIGHT * error)
            }
        move(choices, toggled)
        trial = score()
        if trial[0] - cost < _HOT * (_COLD / _HOT) ** (step / steps) * rng.exponential():
            cost, error = trial
            if cost < least:
                least, best, best_links = cost, nest.choice(), nest.links()
        else:
            move({level: now[level] for level in choices}, toggled)
        advance(1 / steps)
    move(dict(enumerate(best)), np.setxor1d(best_links, nest.links()).tolist())
    return nest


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
