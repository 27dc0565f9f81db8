"""Rates by sampling."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from cpc.base.errors import whole_number
from cpc.base.limits import MAX_SHOTS
from cpc.compile.checked import Checked
from cpc.compile.device import bind
from cpc.noise.model import Noise
from cpc.simulate.faults import fault_table
from cpc.simulate.rates import Rates
from cpc.simulate.shots import ShotSource

if TYPE_CHECKING:
    from cpc.simulate.decoder import Decoder

Tally = tuple[int, int, int]
"""Shots, accepted shots and logical errors."""


def sample(
    checked: Checked,
    noise: Noise,
    shots: int = 100_000,
    *,
    seed: int | None = None,
    threads: int = 1,
    max_errors: int | None = None,
    error: str | None = None,
    decoder: "Decoder | None" = None,
) -> Rates:
    """Simulate `shots` noisy runs of a checked circuit.

    A seed gives the same counts on any number of threads. With `max_errors`, sampling stops soon
    after that many logical errors. `error` overrides the circuit's criterion of logical error.

    >>> import cpc
    >>> from qiskit import QuantumCircuit
    >>> checked = cpc.protect(QuantumCircuit(1), checks=0)
    >>> rates = cpc.sample(checked, cpc.Noise.uniform(readout=0.1), shots=10**6, seed=1)
    >>> round(rates.logical_error, 2)
    0.1
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    threads = whole_number("threads", threads, 1, 1024)
    entropy = np.random.SeedSequence(None if seed is None else whole_number("seed", seed)).entropy
    enough = shots + 1 if max_errors is None else whole_number("max_errors", max_errors, 1)
    checked, noise = bind(checked, noise)
    error = checked.criterion(error)
    source = ShotSource(fault_table(checked, noise, error))
    corrector = checked.corrector(decoder, error)

    def run(number: int, size: int) -> Tally:
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))
        return size, *source.count(size, rng, corrector)

    sizes = _chunks(
        shots, source.chunk_size(shots, corrector is not None), ramp=max_errors is not None
    )
    total = np.zeros(3, dtype=np.int64)
    for tally in _in_order(run, sizes, threads):
        total += tally
        if total[2] >= enough:
            break
    return Rates.from_counts(*total.tolist(), bound=source.faults.bound)


def _chunks(shots: int, most: int, ramp: bool) -> Iterator[int]:
    """Chunk sizes. With `ramp` each adds a quarter, so that an early stop overshoots little."""
    done = 0
    while done < shots:
        size = min(shots - done, most, max(256, done // 4) if ramp else most)
        done += size
        yield size


def _in_order(
    run: Callable[[int, int], Tally], sizes: Iterable[int], threads: int
) -> Iterator[Tally]:
    """The results of numbered chunks in order, with only a few under way at any time."""
    if threads == 1:
        yield from map(run, count(), sizes)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending = deque[Future[Tally]]()
        for number, size in enumerate(sizes):
            pending.append(pool.submit(run, number, size))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
