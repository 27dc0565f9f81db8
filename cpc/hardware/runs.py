"""What a back end is asked for, and the circuits that it then executes."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpc.base.arrays import Octets
from cpc.base.errors import InputError
from cpc.circuit.circuit import ARGUMENT, Circuit
from cpc.compile.compiled import Compiled
from cpc.compile.pulses import decoupled, flipped
from cpc.noise.device import Device
from cpc.shots.records import Records


class Variant(NamedTuple):
    circuit: Circuit
    flips: Octets  # the classical bits that its twirl inverts


@dataclass(frozen=True, eq=False)
class Run:
    """Shots of a circuit that is compiled for a device."""

    checked: Compiled
    shots: int
    twirls: int = 0  # how many measurement twirls share the shots
    decoupling: bool = False
    repeat: int = 0  # tells apart independent acquisitions of one circuit

    def __post_init__(self) -> None:
        if self.checked.backend is None or self.checked.extended:
            raise InputError(
                "Only a circuit that is compiled for a device can run on one. "
                "Give a backend, and connectivity 'line'."
            )
        if not self.checked.payload.measured:
            raise InputError("A device shows only what is measured. Use error='outcome'.")
        if free := [a for a in self.checked.circuit.angles if getattr(a, "parameters", None)]:
            raise InputError(f"The angle {free[0]} has no value. Assign the payload's parameters.")

    @property
    def width(self) -> int:
        """The number of classical bits."""
        return int(self.checked.decoding.detectors.shape[1])

    @cached_property
    def key(self) -> str:
        """Names what the device does. Paid shots are filed under it, so it must never change."""
        circuit = self.checked.circuit
        about = f"{self.checked.backend} {self.width} {self.twirls} {self.decoupling:d} "
        digest = hashlib.sha256(f"{about}{self.repeat} {len(circuit)}".encode())
        digest.update(circuit.ops[:, : ARGUMENT + 1].astype("<i8").tobytes())
        digest.update(np.array(circuit.angles, dtype="<f8").tobytes())
        return digest.hexdigest()[:24]

    @property
    def circuits(self) -> int:
        return max(self.twirls, 1)

    @property
    def shots_each(self) -> int:
        return -(-self.shots // self.circuits)

    def variants(self, device: Device) -> list[Variant]:
        """The circuit under each twirl. Twirls come in opposite pairs, which cancels any bias."""
        circuit = self.checked.circuit
        if self.decoupling:
            circuit = decoupled(circuit, device)
        if not self.twirls:
            return [Variant(circuit, np.zeros(-(-self.width // 8), dtype=np.uint8))]
        # From the key alone, so that a job found without its journal is still read rightly.
        stream = hashlib.shake_128(self.key.encode()).digest(self.twirls * self.width)
        drawn = np.frombuffer(stream, dtype=np.uint8).reshape(self.twirls, -1) < 128
        drawn[1::2] = ~drawn[:-1:2]
        twirled = (flipped(circuit, bits, device) for bits in drawn)
        return [Variant(c, np.packbits(bits, bitorder="little")) for c, bits in twirled]

    def rng(self, seed: int) -> np.random.Generator:
        """Simulated runs share their shots exactly where real ones would."""
        return np.random.default_rng([seed, int(self.key, 16)])


Source = Callable[[Run], Iterable[Records]]
"""A back end. It gives a run's shots in chunks, with any twirl undone.

Simulated shots come sorted, so use all of a run's and never only the first.
"""


def gather(chunks: Iterable[Records]) -> Records:
    return Records(np.vstack([chunk.octets for chunk in chunks]))
