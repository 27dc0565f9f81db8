from typing import Any

from cpc.base.arrays import Ints, Octets, Words

def parse(outcomes: list[Any], groups: Ints, rows: Octets) -> bool:
    """Fill `rows` if all outcomes are bit strings with spaces between `groups` of these sizes."""

def insert(rows: Octets, size: int, offset: int, joined: Words) -> None:
    """Set the bits of `joined` from `offset` on to the first `size` bits of `rows`."""

def count(rows: Octets, weights: Ints, groups: Ints) -> dict[str, int]:
    """The total weight of each row, written as a bit string with spaces between the `groups`."""
