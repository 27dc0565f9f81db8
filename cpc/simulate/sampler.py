"""Rates by sampling."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count

import numpy as np

from cpc.shots.decoding import Corrector
from cpc.simulate.faults import Faults
from cpc.simulate.rates import Rates
from cpc.simulate.shots import ShotSource

Tally = tuple[int, int, int]
"""Shots, accepted shots and logical errors."""


def sample_rates(
    faults: Faults,
    shots: int,
    seed: int | None,
    threads: int = 1,
    max_errors: int | None = None,
    corrector: Corrector | None = None,
) -> Rates:
    """The rates among shots that are drawn from a fault table.

    Args:
        faults: The fault table.
        shots: How many shots to draw.
        seed: Gives the same counts every time, on any number of threads.
        threads: How many cores to use.
        max_errors: Sampling stops soon after this many logical errors.
        corrector: Decides which shots to keep and repairs them. By default any syndrome rejects.
    """
    entropy, source = np.random.SeedSequence(seed).entropy, ShotSource(faults)
    enough = max_errors or shots + 1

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
