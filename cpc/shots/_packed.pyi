from typing import Any

from cpc.base.arrays import Ints, Octets, Words

def parse(outcomes: list[Any], zeros: bytes, rows: Octets) -> int:
    """Pack the bit strings that are spaced like `zeros`, and say how many lead the list."""

def insert(rows: Octets, size: int, offset: int, joined: Words) -> None:
    """Set the bits of `joined` from `offset` on to the first `size` bits of `rows`."""

def count(rows: Words, weights: Ints, zeros: bytes) -> dict[str, int]:
    """The total weight of each row, written as a bit string that is spaced like `zeros`."""
