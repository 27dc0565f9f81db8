"""Post-selection of 120-bit shots beside NumPy and Qiskit: `python benchmarks/postselect.py`.

The shots have 100 random bits, so that nearly all outcomes differ, and 20 checks of random
parities. Four in five pass. Times are CPU times, and memory is the peak beyond the shots given.
"""

import time
import tracemalloc

import numpy as np
from qiskit.primitives import BitArray, DataBin

from cpc.base import gf2
from cpc.shots.decoding import Decoding
from cpc.shots.records import to_records

SHOTS, COUNTED, BITS, CHECKS = 10_000_000, 1_000_000, 100, 20
REGISTERS = (("a", 37), ("b", 63), ("checks", CHECKS))


def cpu_seconds(call, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def draw(rng):
    """A decoding, its shots by register, and which of them pass."""
    parities = rng.random((CHECKS, BITS)) < 0.5
    decoding = Decoding(REGISTERS, np.hstack([parities, np.eye(CHECKS, dtype=bool)]), ())
    passing, arrays, checks = rng.random(SHOTS) < 0.8, {}, np.zeros((SHOTS, 1), dtype=np.uint64)
    for (name, size), columns in zip(REGISTERS, np.split(parities, [37], axis=1), strict=False):
        words = rng.integers(2**size, size=(SHOTS, 1), dtype=np.uint64)
        checks ^= gf2.transform(words, columns)
        arrays[name] = bit_array(words, size)
    checks[~passing] ^= np.uint64(1)
    return decoding, DataBin(**arrays, checks=bit_array(checks, CHECKS)), passing


def bit_array(words, size):
    return BitArray(words.view(np.uint8)[:, (size - 1) // 8 :: -1].copy(), size)


def main():
    decoding, registers, passing = draw(np.random.default_rng(1))
    joined = BitArray(to_records(registers, REGISTERS).octets[:, ::-1].copy(), BITS + CHECKS)
    few = BitArray(joined.array[:COUNTED], joined.num_bits)
    counts = few.get_counts()
    assert (decoding.mask(joined) == passing).all()
    assert (decoding.mask(registers) == passing).all()
    assert sum(decoding.postselect(counts).values()) == passing[:COUNTED].sum()
    copy = ("NumPy copy", cpu_seconds(joined.array.copy))
    counting = ("`BitArray.get_counts`", cpu_seconds(few.get_counts, 1))
    rows = [
        ("`mask`, one `BitArray`", SHOTS, lambda: decoding.mask(joined), copy),
        ("`mask`, three registers", SHOTS, lambda: decoding.mask(registers), copy),
        ("`syndromes`, one `BitArray`", SHOTS, lambda: decoding.syndromes(joined), copy),
        ("`postselect`, one `BitArray`", COUNTED, lambda: decoding.postselect(few), counting),
        ("`postselect`, counts", COUNTED, lambda: decoding.postselect(counts), counting),
    ]
    print("| Call | Shots | Million shots/s | Peak, MB | Peer | Time over the peer's |")
    print("| --- " * 6 + "|")
    for name, shots, call, (peer, peer_seconds) in rows:
        seconds = cpu_seconds(call)
        print(
            f"| {name} | {shots:,} | {shots / seconds / 1e6:.1f} | {peak_megabytes(call):.0f} "
            f"| {peer} | {seconds / peer_seconds:.2f} |"
        )


if __name__ == "__main__":
    main()
