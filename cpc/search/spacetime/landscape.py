"""What the search needs to know of a payload: where faults happen and where terms can go.

A Pauli anywhere in the payload is known by its image, which is what it becomes by the end.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Floats, Ints, Words
from cpc.checks.checks import Checks, Side
from cpc.checks.request import Request
from cpc.circuit.circuit import ELEMENT, FIRST, GATE, NONE, PICOSECOND, SECOND, Circuit, from_rows
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import Tracked, signatures
from cpc.circuit.payload import Payload
from cpc.compile.build import build_direct
from cpc.compile.compiled import Compiled
from cpc.compile.device import for_noise, on_device
from cpc.compile.native import to_native
from cpc.compile.schedule import durations
from cpc.noise.channels import Channels
from cpc.noise.model import DeviceNoise, Noise
from cpc.search.score import error_hash
from cpc.search.spacetime.seats import Seats

RULE_WORDS = 3  # as in bits.h
_MOST_FAULTS = 12.0  # per shot; heavier noise is scaled down, since no shot would tell checks apart
_WAIT = 1e-6


class Sites(NamedTuple):
    """The payload's noise in time order, by site and then by X and Z on each of two qubits."""

    time: Ints
    image: Words
    harm: Words  # a hash of the logical error
    rates: Floats  # by site and Pauli


class Slots(NamedTuple):
    """The gaps between a target's gates, seat after seat, by slot and then by X and Z."""

    time: Ints
    image: Words
    harm: Words
    rule: Words  # a hash of what it flips that a valid check must not
    clock: Floats  # seconds
    position: Ints
    seat: Ints


class Ancillas(NamedTuple):
    """The noise of each seat."""

    gate_rates: Floats  # by Pauli, with the ancilla first
    wait_rates: Floats  # of a flipped result, then of X, Z and Y per second


class Landscape(NamedTuple):
    sites: Sites
    slots: Slots
    ancillas: Ancillas


def landscape(payload: Payload, request: Request, seats: Seats, noise: Noise) -> Landscape:
    n, ops = payload.num_qubits, payload.circuit.ops.copy()
    ops[:, ELEMENT] = np.arange(len(ops))  # compiled operations inherit it
    tagged = replace(payload, circuit=replace(payload.circuit, ops=ops))
    bare = build_direct(tagged, Checks.none(n), request)
    # Wire n stands for every ancilla, unless they have qubits of their own.
    run = replace(bare, circuit=replace(bare.circuit, num_qubits=n + (not seats.qubits)))
    if seats.device:
        run = on_device(run, seats.device, seats.placement or request.chain)
    run, noise = for_noise(run, noise)
    device = noise.device if isinstance(noise, DeviceNoise) else None
    ticks = len(seats.wires) + 1  # per operation: the seats take turns, then its faults happen
    sites = _sites(run, noise.channels(run.circuit), ticks)
    pairs = zip(np.take(run.starts, seats.wires), seats.qubits or [n] * ticks, strict=False)
    probes = [_probe(int(data), ancilla, run.circuit.num_qubits) for data, ancilla in pairs]
    native = [to_native(probe, device) if device else probe for probe in probes]
    gates, waits = map(np.array, zip(*(_seat_noise(c, noise) for c in native), strict=True))
    scale = _MOST_FAULTS / max(sites.rates.sum(), _MOST_FAULTS)
    seconds = durations(run.circuit, device) if device else np.zeros(len(run.circuit))
    return Landscape(
        sites._replace(rates=scale * sites.rates),
        _slots(bare, run, seconds, seats, ticks),
        Ancillas(scale * gates, scale * waits),
    )


def to_checks(payload: Payload, slots: Slots, seats: Seats, chosen: list[Ints]) -> Checks:
    """The checks with these terms, each given as 4 * slot + letter, in the order of their seats."""
    n, chosen = payload.num_qubits, sorted((t for t in chosen if len(t)), key=lambda t: t[0])
    check = np.repeat(np.arange(len(chosen)), [len(terms) for terms in chosen])
    slot, letter = np.divmod(np.concatenate([check[:0], *chosen]), 4)
    paulis = np.zeros((len(slot), n), dtype=np.uint8)
    paulis[np.arange(len(slot)), np.take(seats.wires, slots.seat[slot])] = letter
    left = np.zeros((len(chosen), slots.image.shape[2]), dtype=np.uint64)
    for g in range(2):
        np.bitwise_xor.at(
            left, check[letter >> g & 1 > 0], slots.image[slot[letter >> g & 1 > 0], g]
        )
    parities = 2 * gf2.unpack(left, 2 * n)[:, 1::2].astype(np.uint8)  # the Zs left at the end
    order, read = np.argsort(slots.time[slot]), np.flatnonzero(parities.any(axis=1))
    used = [int(slots.seat[terms[0] // 4]) for terms in chosen]
    return Checks(
        len(chosen),
        check=np.append(check[order], read),
        position=np.append(slots.position[slot[order]], np.full(len(read), len(payload.circuit))),
        side=np.repeat([Side.LEFT, Side.CLASSICAL], [len(slot), len(read)]),
        paulis=np.vstack([paulis[order], parities[read]]),
        placement=seats.placement and (*seats.placement, *(seats.qubits[s] for s in used)),
    )


def _watch(checked: Compiled) -> Tracked:
    """Signatures made of the image, a word of harm and the words of the rules."""
    payload, rng = checked.payload, np.random.default_rng(0)
    n, harm = payload.num_qubits, error_hash(checked.detector_circuit(), rng)

    def words(harms: Words, images: Words | None = None) -> Words:
        rules = rng.integers(2**64, size=(len(harms), RULE_WORDS), dtype=np.uint64)
        blank = np.zeros((len(harms), -(-n // 32)), dtype=np.uint64)
        return np.hstack([blank if images is None else images, harms, rules])

    images = gf2.pack(np.eye(2 * n, dtype=np.bool_))
    ends = words(harm.final[list(checked.ends)].reshape(2 * n, -1), images).reshape(n, 2, -1)
    clbits, measured = words(harm.clbits), list(payload.measured)
    clbits[list(payload.clbits), : images.shape[1]] = images[0::2][measured]
    ends[measured, 0] = 0  # the measurement records it
    if checked.error != "state":
        ends[measured, 1, -RULE_WORDS:] = 0  # a Z that is left joins the check's parity
    final = np.zeros((checked.circuit.num_qubits, *ends.shape[1:]), dtype=np.uint64)
    final[list(checked.ends)] = ends
    return Tracked(clbits, final, words(harm.rotations))


def _sites(run: Compiled, channels: Channels, ticks: int) -> Sites:
    """One-qubit noise joins the site before it, so that sites are about as many as gates."""
    circuit, ops = run.circuit, run.circuit.ops
    found = signatures(circuit, _watch(run), np.ones(len(ops), dtype=np.bool_))
    wires = ops[:, FIRST : SECOND + 1].ravel()
    legs = np.argsort(wires, kind="stable")[np.count_nonzero(wires == NONE) :]  # wire by wire
    measures = ops[:, GATE] == Gate.MEASURE
    own = (ops[:, SECOND] != NONE) | circuit.rotations | measures
    own[legs[np.diff(wires[legs], prepend=NONE) != 0] // 2] = True
    hosts = legs[np.maximum.accumulate(np.where(own[legs // 2], np.arange(len(legs)), 0))]
    guest, (host, leg) = legs[~own[legs // 2]] // 2, np.divmod(hosts[~own[legs // 2]], 2)
    table, site = _rates(channels), np.cumsum(own) - 1
    rates = table[channels.row[own]]
    for letter in (1, 2, 3):
        image = _product(found[guest, 0], found[guest, 1], letter)
        for there in (1, 2, 3):
            same = _product(found[host, 2 * leg], found[host, 2 * leg + 1], there) == image
            added = table[channels.row[guest], letter] * same.all(axis=1)
            np.add.at(rates, (site[host], there << 2 * leg), added)
    index = np.where(measures, len(run.payload.circuit), np.maximum(ops[:, ELEMENT], 0))[own]
    order = np.argsort(index, kind="stable")
    order = order[rates[order].any(axis=1)]
    image, harm, _ = _parts(found[own][order])
    return Sites((index[order] + 1) * ticks - 1, image, harm, rates[order])


def _slots(bare: Compiled, run: Compiled, seconds: Floats, seats: Seats, ticks: int) -> Slots:
    """A slot at the start, and one after each gate that is no one-qubit Clifford."""
    circuit, ops, timed = bare.payload.circuit, bare.payload.circuit.ops, run.circuit.ops
    dividing, positions, clocks = (ops[:, SECOND] != NONE) | circuit.rotations, [], []
    for wire in seats.wires:
        gates = np.flatnonzero(dividing & ((ops[:, FIRST] == wire) | (ops[:, SECOND] == wire)))
        positions.append(np.unique(np.concatenate([[0], gates[1:], [len(ops)]])))
        on = (timed[:, FIRST] == run.starts[wire]) | (timed[:, SECOND] == run.starts[wire])
        on &= timed[:, GATE] != Gate.MEASURE
        tags, elapsed = timed[on, ELEMENT], np.append(0, np.cumsum(seconds[on]))
        done = np.flatnonzero(tags != NONE)  # a slot's time is when its next operation starts
        starts = np.append(done, done[-1] + 1 if len(done) else 0)
        latest = np.maximum.accumulate(tags[done])
        clocks.append(elapsed[starts[np.searchsorted(latest, positions[-1])]])
    seat = np.repeat(np.arange(len(positions)), [len(p) for p in positions])
    position = np.concatenate(positions)
    time = position * ticks + seat
    order = np.argsort(time)
    marks = from_rows([(Gate.ID, seats.wires[s], NONE, 0) for s in seat[order].tolist()])
    marked = replace(bare.circuit, ops=np.insert(bare.circuit.ops, position[order], marks, axis=0))
    where = np.insert(np.zeros(len(bare.circuit), dtype=np.bool_), position[order], True)
    found = signatures(marked, _watch(bare), where)[np.argsort(order), :2]
    return Slots(time, *_parts(found), np.concatenate(clocks), position, seat)


def _parts(found: Words) -> tuple[Words, Words, Words]:
    harm = -RULE_WORDS - 1
    return found[..., :harm].copy(), found[..., harm].copy(), found[..., harm + 1 :].copy()


def _product(x: Words, z: Words, letter: int) -> Words:
    return (x, z, x ^ z)[letter - 1]


def _rates(channels: Channels) -> Floats:
    """By row, NONE included, and Pauli. A probability is a Poisson rate to first order."""
    rates = np.pad(channels.probabilities, ((0, 1), (0, 0)))
    rates[:, 0] = 0
    return rates


def _probe(data: int, ancilla: int, width: int) -> Circuit:
    """The life of an ancilla with one gate and one wait."""
    rows = [
        (Gate.H, ancilla, NONE, 0),
        (Gate.CZ, ancilla, data, 0),
        (Gate.DELAY, ancilla, NONE, round(_WAIT / PICOSECOND)),
        (Gate.H, ancilla, NONE, 0),
        (Gate.MEASURE, ancilla, NONE, 0),
    ]
    return Circuit(width, from_rows(rows))


def _seat_noise(probe: Circuit, noise: Noise) -> tuple[Floats, Floats]:
    channels, ops = noise.channels(probe), probe.ops
    rates = _rates(channels)[channels.row]
    pair, wait = ops[:, SECOND] != NONE, ops[:, GATE] == Gate.DELAY
    waits = rates[wait, :4].sum(axis=0) / _WAIT
    waits[0] = rates[~pair & ~wait, 1::2].sum()
    return rates[pair].sum(axis=0), waits
