"""Noise models: which channel follows each operation of a circuit."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpc.base.errors import InputError, one_of, real_number
from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, NONE, PART, PICOSECOND, SECOND, Circuit, Part
from cpc.circuit.gates import Gate
from cpc.noise.backends import to_device
from cpc.noise.channels import (
    Channels,
    ChannelSpec,
    bit_flips,
    from_decays,
    pauli_channel,
    relaxation,
    with_depolarizing,
)
from cpc.noise.device import Device

NOISELESS = ("payload_idle", "flag_swaps")
"""What the paper leaves without noise in some of its figures."""


class Noise(ABC):
    """Pauli noise. Make it with `Noise.uniform` or `Noise.from_backend`."""

    noiseless: tuple[str, ...]

    @staticmethod
    def uniform(
        two_qubit: ChannelSpec = 0,
        one_qubit: ChannelSpec = 0,
        readout: float = 0,
        *,
        noiseless: Iterable[str] = (),
    ) -> "UniformNoise":
        """The same channel after every two-qubit gate, every one-qubit gate and every readout.

        A number is the total error probability of a depolarizing channel. A mapping gives any
        Pauli channel; the rightmost letter of a label acts on the gate's first qubit.

        >>> Noise.uniform(two_qubit=1e-3, one_qubit={"Z": 1e-4}, readout=0.01)
        Noise.uniform(two_qubit=0.001, one_qubit={'Z': 0.0001}, readout=0.01)
        """
        pauli_channel("two_qubit", two_qubit, 2)
        pauli_channel("one_qubit", one_qubit, 1)
        two, one = (dict(s) if isinstance(s, Mapping) else s for s in (two_qubit, one_qubit))
        return UniformNoise(two, one, real_number("readout", readout, 1), _parts(noiseless))

    @staticmethod
    def from_backend(
        backend: Any, *, scale: Mapping[str, float] | None = None, noiseless: Iterable[str] = ()
    ) -> "DeviceNoise":
        """The twirled noise of a BackendV2, a fake backend's name or a calibration table's path.

        `scale` holds separate factors for `gate`, `idle` and `readout` noise.
        """
        if not isinstance(scale, Mapping | None):
            raise InputError(f"scale must be like {{'gate': 0.3, 'idle': 0}}, not {scale!r}.")
        factors = {
            one_of("scale", key, ("gate", "idle", "readout")): real_number(f"scale {key}", value)
            for key, value in (scale or {}).items()
        }
        return DeviceNoise(to_device(backend), _parts(noiseless), **factors)

    def channels(self, circuit: Circuit) -> Channels:
        index, probabilities = self._channels(circuit)
        part = circuit.ops[:, PART]
        silent = (part == Part.PADDING) | ~np.append(probabilities[:, 1:].any(axis=1), False)[index]
        if "payload_idle" in self.noiseless:
            silent |= (part == Part.PAYLOAD) & (circuit.ops[:, GATE] == Gate.DELAY)
        if "flag_swaps" in self.noiseless:
            silent |= part == Part.FLAG_SWAP
        return Channels(np.where(silent, NONE, index), probabilities)

    @abstractmethod
    def _channels(self, circuit: Circuit) -> Channels: ...


def _parts(noiseless: Iterable[str]) -> tuple[str, ...]:
    alone = isinstance(noiseless, str) or not isinstance(noiseless, Iterable)
    names = [noiseless] if alone else noiseless
    return tuple(one_of("noiseless part", name, NOISELESS) for name in names)


@dataclass(frozen=True, repr=False)
class UniformNoise(Noise):
    two_qubit: ChannelSpec
    one_qubit: ChannelSpec
    readout: float
    noiseless: tuple[str, ...]

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value)
        return f"Noise.uniform({', '.join(given)})"

    def _channels(self, circuit: Circuit) -> Channels:
        gate = circuit.ops[:, GATE]
        cases = [circuit.ops[:, SECOND] != NONE, gate < Gate.MEASURE, gate == Gate.MEASURE]
        rows = [
            pauli_channel("two_qubit", self.two_qubit, 2),
            pauli_channel("one_qubit", self.one_qubit, 1),
            bit_flips(np.array([self.readout])),
        ]
        return Channels(np.select(cases, [0, 1, 2], NONE), np.vstack(rows))


@dataclass(frozen=True, repr=False)
class DeviceNoise(Noise):
    """The noise of section 4.5.1 of the paper, for circuits that were compiled for `device`."""

    device: Device
    noiseless: tuple[str, ...] = ()
    gate: float = 1.0
    idle: float = 1.0
    readout: float = 1.0

    def __repr__(self) -> str:
        scale = {"gate": self.gate, "idle": self.idle, "readout": self.readout}
        rest = f", noiseless={self.noiseless}" if self.noiseless else ""
        return f"Noise.from_backend({self.device.name!r}, scale={scale}{rest})"

    def _channels(self, circuit: Circuit) -> Channels:
        device, ops = self.device, circuit.ops
        self._require_fit(circuit)
        gate, first = ops[:, GATE], ops[:, FIRST]
        index, blocks = np.full(len(ops), NONE), list[Any]()

        def sites(where: Any, keys: Any) -> Any:
            """Give each distinct key a new row of the channel table, and return the keys."""
            distinct, rows = np.unique(keys[where], return_inverse=True)
            index[where] = rows + sum(map(len, blocks))
            return distinct

        def relax(time: Any, qubits: Any, which: int = 0) -> Any:
            return relaxation(time, device.t1[qubits], device.t2[qubits], which)

        edge = sites(ops[:, SECOND] != NONE, device.edge_index[first, ops[:, SECOND]])
        time, (a, b) = device.edge_duration[edge], device.edges[edge].T
        decays = with_depolarizing(relax(time, a) + relax(time, b, 1), device.edge_error[edge], 2)
        blocks.append(from_decays(self.gate * decays))
        for pulse, error, duration in (
            (Gate.SX, device.sx_error, device.sx_duration),
            (Gate.X, device.x_error, device.x_duration),
        ):
            q = sites(gate == pulse, first)
            decays = with_depolarizing(relax(duration[q], q), error[q], 1)
            blocks.append(from_decays(self.gate * decays))
        waits = sites(gate == Gate.DELAY, ops[:, ARGUMENT] * device.num_qubits + first)
        time, q = np.divmod(waits, device.num_qubits)
        blocks.append(from_decays(self.idle * relax(time * PICOSECOND, q)))
        flip = device.readout_error[sites(gate == Gate.MEASURE, first)]
        blocks.append(bit_flips(self.readout * flip / (1 - flip + self.readout * flip)))
        return Channels(index, np.vstack(blocks))

    def _require_fit(self, circuit: Circuit) -> None:
        device, ops = self.device, circuit.ops
        pair = ops[:, SECOND] != NONE
        if not (
            circuit.num_qubits <= device.num_qubits
            and ((edge := device.edge_index[ops[pair, FIRST], ops[pair, SECOND]]) >= 0).all()
            and (ops[pair, GATE] == device.edge_gate[edge]).all()
            and device.alive[ops[:, FIRST]].all()
        ):
            raise InputError(
                f"The circuit uses gates or qubits that do not work on {device.name}. "
                "Give the same backend to cpc.protect and to Noise.from_backend."
            )
