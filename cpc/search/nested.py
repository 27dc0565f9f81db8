"""The search for one-sided, two-sided and flagged checks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Ints, Words
from cpc.base.errors import InputError
from cpc.checks.checks import Checks, Side
from cpc.checks.draw import draw_paulis
from cpc.checks.regions import find_regions, nested
from cpc.checks.request import Request
from cpc.circuit.paulis import from_bits, to_bits
from cpc.circuit.payload import Payload
from cpc.search._nest import Nest
from cpc.search._repick import Picker
from cpc.search.nested_model import Model, region_model
from cpc.search.nested_setting import find_setting
from cpc.search.progress import progress

_MOST_SITES = 50_000  # checks times qubits; the tables take about 3 kB for each
_STEPS = 500  # for each check at effort 1, unless that is more work than _WORK
_WORK = 1.5e8  # steps times the faults that each goes through
_TRIES = 50  # candidates in a step, for each element of the basis
_SWAPS = 0.2  # the share of steps that exchange two checks
_HOT, _COLD = 0.01, 0.001  # a step that raises the error by this share passes once in e times
_SHOT_PRICE = 0.05  # 1% less error is worth 20% of the shots


def search_checks(payload: Payload, request: Request) -> Checks:
    if payload.num_qubits * request.checks > _MOST_SITES:
        raise InputError(
            f"{request.checks:,} checks on {payload.num_qubits:,} qubits are too many to search: "
            f"their product is limited to {_MOST_SITES:,}. Use fewer checks, or select='random'."
        )
    regions, rng = find_regions(payload, request), np.random.default_rng([request.seed, 1])
    if not regions:
        return Checks.none(payload.num_qubits)
    assert request.noise is not None
    typical = nested(payload, regions, [draw_paulis(r.basis, request.checks, rng) for r in regions])
    setting = find_setting(payload, typical, request, request.noise)
    rights, visits = [], []
    with progress(f"Searching {request.checks} {request.kind} checks", len(regions)) as advance:
        for region in regions:
            model = region_model(payload, region, setting, rng)
            nest = _anneal(model, request.effort / len(regions), rng, advance)
            choices = gf2.unpack(nest.choice(), len(region.basis))
            rights.append(from_bits(gf2.multiply(choices, to_bits(region.basis))))
            visits.append(nest.visits())
    checks = nested(payload, regions, rights)
    if not setting.walks:
        return _gate_by_gate(checks, visits)
    return replace(checks, placement=tuple(setting.wires.tolist()) if request.device else ())


def _anneal(
    model: Model, effort: float, rng: np.random.Generator, advance: Callable[[float], None]
) -> Nest:
    """Each step picks one check anew or exchanges two, and is kept by the Metropolis rule."""
    count, sites = model.gates.shape[:2]
    nest, rank = Nest(model, rng), len(model.basis)
    picker = Picker(nest, model.basis, int(rng.integers(2**63)))
    tries = min(_TRIES * rank, 2**rank)
    work = len(model.rates) + 8 * count * sites + (tries + rank**2 // 10) * sites // 10
    steps = math.ceil(effort * max(min(_STEPS * count, _WORK / work), 4 * count))

    def put(choices: dict[int, Words]) -> None:
        for level, choice in choices.items():
            nest.put(level, choice)

    def score() -> tuple[float, float]:
        error, detected = nest.score()
        return math.log(error + 1e-12) + _SHOT_PRICE * detected, error

    put(dict(enumerate(gf2.pack(draw_paulis(np.eye(rank, dtype=np.uint8), count, rng) > 0))))
    (cost, error), best = score(), nest.choice()
    least, nothing = cost, np.zeros_like(best[0])
    for step in range(steps):
        now, level = nest.choice(), int(rng.integers(count))
        other = level + int(rng.geometric(0.5))
        if other < count and rng.random() < _SWAPS:
            change = {level: now[other], other: now[level]}
        else:
            nest.put(level, nothing)
            change = {level: picker.repick(level, now[level], tries, _SHOT_PRICE * error)}
        put(change)
        trial = score()
        if trial[0] - cost < _HOT * (_COLD / _HOT) ** (step / steps) * rng.exponential():
            cost, error = trial
            if cost < least:
                least, best = cost, nest.choice()
        else:
            put({level: now[level] for level in change})
        advance(1 / steps)
    put(dict(enumerate(best)))
    return nest


def _gate_by_gate(checks: Checks, visits: list[Ints]) -> Checks:
    """The checks with a term for each gate, in the order of `visits`."""
    n, terms, masks = checks.paulis.shape[1], list[int](), []
    each = np.eye(n, dtype=np.uint8)
    for term, (check, side) in enumerate(zip(checks.check, checks.side, strict=True)):
        sites = visits[term // (2 * checks.count)][check]
        if side == Side.CLASSICAL:
            masks.append(each.sum(axis=0, keepdims=True, dtype=np.uint8))
        else:
            sites = sites[:n] if side == Side.LEFT else sites[n:][::-1]
            masks.append(each[sites[sites >= 0] % n])
        terms += [term] * len(masks[-1])
    return replace(
        checks,
        check=checks.check[terms],
        position=checks.position[terms],
        side=checks.side[terms],
        paulis=checks.paulis[terms] * np.vstack(masks),
    )
