"""The extended Markov model: section 4.3 of the paper.

Within a check the paper's state is the Pauli on the check qubit and whether the data has a new
error: 8 states, or 32 with the Pauli on the flag. Of those Paulis three bits matter. One raises the
check, one raises the flag, and one, the `kick`, is an X on the control, which leaves the rest of
the check's Pauli on the data. The first two only add up, so a Fourier transform takes them out of
the state, and each element is four 2 × 2 matrices over the kick.
"""

import math
from typing import NamedTuple

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Floats, Ints, Words
from cpc.base.errors import InputError
from cpc.circuit.circuit import ARGUMENT, CHECK, ELEMENT, FIRST, GATE, NONE, PART, SECOND, Part
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import Tracked
from cpc.compile.compiled import Compiled
from cpc.compile.device import for_noise
from cpc.models.blocks import Blocks, aggregate
from cpc.models.bounds import tracked_error
from cpc.noise.model import Noise
from cpc.simulate.faults import tabulate
from cpc.simulate.folding import Widths, ZeroChance
from cpc.simulate.rates import Rates
from cpc.simulate.spectrum import Spectrum

_SIGNS = np.array([[1.0, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])


class Spared(NamedTuple):
    """The chances that no error of some kind is added."""

    payload: float
    checks: Floats  # by check, and by what its own faults raise
    late: float  # after the last check


class Steps(NamedTuple):
    """The blocks that act on each check and its flag, by check and then in time order."""

    check: Ints
    block: Ints
    raised: Ints  # by step and Pauli: 1 if the fault raises the check, plus 2 if the flag
    kick: Bits  # by step and Pauli
    inner: Bits  # errors are pushed away from the start of this step, so no kick enters it


def predict(checked: Compiled, noise: Noise, *, exact_payload: bool = False) -> Rates:
    """The modelled rates, from the upper bound on the payload's error or from its exact value."""
    require_modelled(checked)
    checked, noise = for_noise(checked, noise)
    blocks = aggregate(checked.circuit, noise.channels(checked.circuit))
    owner, late = _owners(checked, blocks.ops)
    steps, inside = _steps(checked, blocks, owner), (owner == NONE) & ~late

    def spared(error: str) -> Spared:
        tracked = tracked_error(checked, error)
        left = blocks.effects(tracked)
        success = 1 - (blocks.probabilities * left.any(axis=2)).sum(axis=1)
        first = _exact_success(blocks, inside, tracked) if exact_payload else success[inside].prod()
        return Spared(first, _outcomes(steps, blocks, left[steps.block]), success[late].prod())

    # The paper counts every error that checks can detect. A milder criterion overlooks some.
    clean = spared(visible(checked))
    right = clean if checked.error == visible(checked) else spared(checked.error)
    passes = _outcomes(steps, blocks, np.zeros((*steps.kick.shape, 0), dtype=np.uint64))
    return _chain(Spared(1, passes, 1), right, clean)


def visible(checked: Compiled) -> str:
    """The criterion whose errors are those that the checks can detect."""
    return "bits" if checked.kind == "one_sided" else "state"


def require_modelled(checked: Compiled) -> None:
    if checked.kind not in ("one_sided", "two_sided", "flagged"):
        raise InputError(
            f"The paper has no model of {checked.kind} checks. Use the engine `exact` or `sample`."
        )
    if checked.payload.boxes:
        raise InputError(
            "The paper's models are for checks around the whole payload, and this one has boxes. "
            "Use the engine `exact` or `sample`."
        )


def _chain(*nested: Spared) -> Rates:
    """One check at a time: the shots that pass, those that are right too, and the clean ones."""
    shares, postselection = np.array([spared.payload for spared in nested]), 1.0
    for passes, raises in np.stack([spared.checks[:, :2] for spared in nested], axis=2):
        # An earlier error raises the check half of the time, whatever the check's own faults do.
        shares = shares[-1] * passes + (shares - shares[-1]) * (passes + raises) / 2
        if shares[0] <= 0:
            return Rates.certain(0.0, math.nan)
        postselection, shares = postselection * float(shares[0]), shares / shares[0]
    error = float(np.clip(1 - shares[1] * nested[1].late, 0, 1))
    return Rates.certain(postselection, error)


def _exact_success(blocks: Blocks, chosen: Bits, tracked: Tracked) -> float:
    """The chance that the faults of the chosen blocks leave nothing between them."""
    row = np.where(chosen[blocks.block], blocks.channels.row, NONE)
    faults = tabulate(blocks.circuit, blocks.channels._replace(row=row), tracked, 0, 0)
    chance = ZeroChance(Spectrum.of(faults), np.random.default_rng(0), Widths())
    # Both it and its complement have to be good to a part in a thousand.
    while chance.estimate.spread > 1e-3 * min(1, -chance.estimate.log) and chance.refine():
        pass
    return math.exp(chance.estimate.log)


def _owners(checked: Compiled, ops: Ints) -> tuple[Ints, Bits]:
    """By block, its check or NONE, and whether it comes too late for any check to detect."""
    measures = ops[ops[:, GATE] == Gate.MEASURE]
    by_wire = np.full(checked.circuit.num_qubits, NONE)
    by_wire[measures[:, FIRST]] = measures[:, CHECK]
    pair, each = ops[:, SECOND] != NONE, np.arange(len(ops))
    busy_until = np.full(checked.circuit.num_qubits, NONE)
    for column in (FIRST, SECOND):
        np.maximum.at(busy_until, ops[pair, column], each[pair])
    trailing = (each > busy_until[ops[:, FIRST]]) & (ops[:, PART] != Part.PAYLOAD)
    owner = np.where(pair, ops[:, CHECK], np.where(trailing, by_wire[ops[:, FIRST]], NONE))
    return owner, trailing & (owner == NONE) & (checked.kind != "one_sided")


def _steps(checked: Compiled, blocks: Blocks, owner: Ints) -> Steps:
    ops, count = blocks.ops, checked.checks
    pair = ops[:, SECOND] != NONE
    # A SWAP of one check's qubit with another's flag is a step of both. Each sees its marginal.
    shared = np.flatnonzero(pair & (ops[:, PART] == Part.FLAG_SWAP))
    owned = np.flatnonzero(owner != NONE)
    block, check = np.append(owned, shared), np.append(owner[owned], ops[shared, ELEMENT])
    order = np.lexsort((block, check))
    block, check = block[order], check[order]
    effects = blocks.effects(_tracked_ancillas(checked))[block]

    def bit(row: int) -> Ints:
        word, shift = np.divmod(row * count + check, 64)
        return (effects.view(np.int64)[np.arange(len(block)), :, word] >> shift[:, None]) & 1

    # The side whose errors are pushed forward in time. Before it they are pushed backward.
    side = Part.LEFT if checked.kind == "one_sided" else Part.RIGHT
    forward = pair[block] & (ops[block, PART] == side)
    inner = np.zeros(len(block), dtype=np.bool_)
    inner[np.flatnonzero(forward)[np.unique(check[forward], return_index=True)[1]]] = True
    return Steps(check, block, bit(0) + 2 * bit(1), bit(2) > 0, inner)


def _tracked_ancillas(checked: Compiled) -> Tracked:
    """A bit for each check's syndrome, then for each flag's, then for each kick."""
    count, detectors, ops = checked.checks, checked.decoding.detectors, checked.circuit.ops
    clbits = gf2.pack(np.pad(detectors.T, ((0, 0), (0, 3 * count - len(detectors)))))
    measures = ops[(ops[:, GATE] == Gate.MEASURE) & (ops[:, CHECK] != NONE)]
    own = measures[measures[:, ARGUMENT] < checked.payload.num_clbits + count]
    # The last Hadamard gate turns a kick into a Z.
    final = np.zeros((checked.circuit.num_qubits, 2, 3 * count), dtype=np.bool_)
    final[own[:, FIRST], 1, 2 * count + own[:, CHECK]] = True
    return Tracked(clbits, gf2.pack(final), clbits[:0])


def _outcomes(steps: Steps, blocks: Blocks, left: Words) -> Floats:
    """By check and value of `raised`, the chance that no element adds an error to the data.

    `left` holds, by step and Pauli, the error that the fault leaves in the end.
    """
    each = np.arange(len(steps.block))
    # What a kick leaves is read from the fault that is nothing but a kick. Taking it out of a
    # fault's effect, on both sides of the element, gives the element's own term on the data.
    after = left[each, steps.kick.argmax(axis=1)]
    before = np.roll(after, 1, axis=0)
    matrices = np.zeros((len(each), 4, 2, 2))
    for enters, leaves in np.ndindex(2, 2):
        term = left ^ (before * np.uint64(enters) ^ after * np.uint64(leaves))[:, None]
        fits = (steps.kick == (enters != leaves)) & ~term.any(axis=2)
        weights = blocks.probabilities[steps.block] * fits
        matrices[:, :, enters, leaves] = np.einsum("sp,spf->sf", weights, _SIGNS[steps.raised])
    matrices[steps.inner, :, 1] = 0
    counts = np.bincount(steps.check)
    place = each - (np.cumsum(counts) - counts)[steps.check]
    padded = np.tile(np.eye(2), (counts.max(initial=0), len(counts), 4, 1, 1))
    padded[place, steps.check] = matrices
    state = np.ones((len(counts), 4, 1, 2))
    for matrix in padded:
        state = state @ matrix
    chances: Floats = state.sum(axis=(2, 3)) @ _SIGNS / 4
    return chances
