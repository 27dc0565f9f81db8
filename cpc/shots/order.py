"""Whether the checks confirm the order of the bits in a file that does not state it."""

import math
from dataclasses import replace

import numpy as np

from cpc.base.errors import notify
from cpc.shots.decoding import Decoding
from cpc.shots.records import Records, Unlabelled

_ROWS = 100_000  # enough to compare two acceptances
_ORDER = "Qiskit's order, with classical bit 0 on the right"


def question_order(records: Records, decoding: Decoding) -> None:
    """Give a notice if the outcomes pass the checks as well or better when read backwards."""
    if not isinstance(records, Unlabelled) or not len(decoding.detectors):
        return
    every = slice(None, None, -(-len(records.octets) // _ROWS))
    weights = None if records.weights is None else records.weights[every]
    rows, width = records.octets[every], decoding.detectors.shape[1]
    bits = np.unpackbits(rows, axis=1, count=width, bitorder="little")
    backwards = np.packbits(bits[:, ::-1], axis=1, bitorder="little")
    strict = replace(decoding, rule="unanimous")
    given, other = (strict.postselect(Records(each, weights)) for each in (rows, backwards))
    kept, rival = sum(given.values()), sum(other.values())
    noise = 3 * math.sqrt(kept + rival)
    if rival > kept + noise:
        notify(
            "Far more shots pass the checks when the outcomes are read backwards. Give them in "
            f"{_ORDER}: reverse each, as in outcome[::-1]."
        )
    elif rival >= 0.9 * kept and _distance(given, other) > kept / 10:
        notify(
            "These checks pass outcomes that are written backwards just as well, so they cannot "
            f"tell the order of the bits. The outcomes were read in {_ORDER}. If yours have it on "
            "the left, reverse each."
        )


def _distance(one: dict[str, int], other: dict[str, int]) -> int:
    return sum(abs(one.get(key, 0) - other.get(key, 0)) for key in one.keys() | other.keys())
