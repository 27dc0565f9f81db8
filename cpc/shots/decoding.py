"""Which shots to keep: all that post-selection needs to know of a checked circuit."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Words
from cpc.base.errors import InputError
from cpc.circuit.payload import Registers
from cpc.shots.records import to_counts, to_records

RULES = ("unanimous", "majority")


class Corrector(Protocol):
    def correct(self, syndromes: Words) -> tuple[Bits, Words]:
        """For each syndrome, whether to keep the shot, and which bits of logical error to flip."""


@dataclass(frozen=True, eq=False)
class Decoding:
    registers: Registers  # the user's, then one for the checks if there are any
    detectors: Bits  # by check or flag, then classical bit: the parities that must be even
    measured: tuple[int, ...]  # the classical bits that the payload writes, ascending
    rule: str = "unanimous"

    @property
    def user_registers(self) -> Registers:
        return self.registers[:-1] if len(self.detectors) else self.registers

    @property
    def corrector(self) -> Corrector | None:
        """None where only the zero syndrome is kept."""
        return Majority(self.detectors[:, self.measured]) if self.rule == "majority" else None

    def rule_for(self, error: str) -> Corrector | None:
        """`corrector`, if it can be judged by the criterion `error`."""
        if self.rule == "majority" and error != "bits":
            raise InputError(f"Majority decoding repairs bits. Use error='bits', not {error!r}.")
        return self.corrector

    def postselect(self, data: Any, corrector: Corrector | None = None) -> dict[str, int]:
        octets, weights = to_records(data, self.registers)
        syndromes = gf2.transform(octets, self.detectors)
        width = sum(size for _, size in self.user_registers)
        user = np.eye(width, self.detectors.shape[1], dtype=np.bool_)
        if corrector := corrector or self.corrector:
            keep, flips = corrector.correct(syndromes)
            words = gf2.transform(octets[keep], user)
            words ^= gf2.transform(flips[keep], user[:, self.measured])
        else:
            keep = np.asarray(~syndromes.any(axis=1))
            words = gf2.transform(octets[keep], user)
        distinct, which = gf2.distinct(words)
        seen = np.bincount(which, None if weights is None else weights[keep], len(distinct))
        bits = gf2.unpack(distinct[seen > 0], width)
        return to_counts(bits, seen[seen > 0].astype(np.int64), self.user_registers)


@dataclass(frozen=True, eq=False)
class Majority:
    """Each measured bit votes with the readout checks that repeat it. A tie rejects the shot."""

    repeats: Bits  # by detector, then measured bit

    def correct(self, syndromes: Words) -> tuple[Bits, Words]:
        keep = np.ones(len(syndromes), dtype=np.bool_)
        flips = np.zeros((len(syndromes), self.repeats.shape[1]), dtype=np.bool_)
        voters = self.repeats.sum(axis=0) + 1
        for bit, mask in enumerate(gf2.pack(self.repeats.T)):
            against = np.bitwise_count(syndromes & mask).sum(axis=1)
            keep &= 2 * against != voters[bit]
            flips[:, bit] = 2 * against > voters[bit]
        return keep, gf2.pack(flips)
