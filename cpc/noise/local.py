"""Noise with the rates of single qubits and couplers scaled."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.circuit.circuit import FIRST, GATE, NONE, SECOND, Circuit
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import LETTERS
from cpc.noise import lindblad
from cpc.noise.channels import Channels, ChannelSpec, from_decays, lindblad_rates, pauli_channel
from cpc.noise.model import DeviceNoise, Noise, UniformNoise
from cpc.noise.report import Source

KINDS = ("two_qubit", "one_qubit", "relaxation", "dephasing", "readout")


def sources_of(circuit: Circuit) -> tuple[list[Source], Ints]:
    """The sources of a circuit's noise, and by operation and Pauli the number of its source."""
    gate, pair = circuit.ops[:, GATE], circuit.ops[:, FIRST : SECOND + 1]
    cases = [pair[:, 1] != NONE, gate == Gate.DELAY, gate == Gate.MEASURE]
    kind, size = np.select(cases, [0, 2, 4], 1), circuit.num_qubits + 1
    kinds = np.stack([kind, kind + (gate == Gate.DELAY)], axis=1)  # a wait's Z is dephasing
    keys = (kinds * size + pair.min(axis=1)[:, None] + 1) * size + pair.max(axis=1)[:, None]
    distinct, which = np.unique(keys, return_inverse=True)
    found = np.transpose(np.unravel_index(distinct, (len(KINDS), size, size))).tolist()
    sources = [Source(KINDS[k], (low - 1, high) if low else (high,)) for k, low, high in found]
    return sources, which.reshape(-1, 2)[:, (np.arange(16) == 2).astype(int)]


@dataclass(frozen=True, repr=False)
class LocalNoise(UniformNoise):
    """Uniform noise, but for further factors on the rates of some wires and pairs of wires."""

    factors: Mapping[Source, float]

    def __repr__(self) -> str:
        plain = repr(UniformNoise(self.two_qubit, self.one_qubit, self.readout, self.noiseless))
        return f"<{plain}, with {len(self.factors)} rates adjusted>" if self.factors else plain

    def _channels(self, circuit: Circuit) -> Channels:
        row, table = super()._channels(circuit)
        if not self.factors:
            return Channels(row, table)
        sources, index = sources_of(circuit)
        _, first, which = np.unique(index[:, 0], return_index=True, return_inverse=True)
        factors = np.array([self.factors.get(source, 1.0) for source in sources])
        return Channels(
            np.where(row == NONE, NONE, which), _power(table[row[first]], factors[index[first, :1]])
        )


def rescaled(
    noise: Noise, scales: Mapping[str, float], factors: Mapping[Source, float]
) -> DeviceNoise | LocalNoise:
    """The noise with all rates of each kind times its scale, and some times a further factor."""
    if isinstance(noise, DeviceNoise):
        return _on_device(noise, scales, factors)
    assert isinstance(noise, UniformNoise)
    earlier = noise.factors if isinstance(noise, LocalNoise) else {}
    return LocalNoise(
        _channel(noise.two_qubit, 2, scales["two_qubit"]),
        _channel(noise.one_qubit, 1, scales["one_qubit"]),
        float(_flip(np.array(noise.readout), scales["readout"])),
        noise.noiseless,
        {s: earlier.get(s, 1.0) * factors.get(s, 1.0) for s in {**earlier, **factors}},
    )


def _on_device(
    noise: DeviceNoise, scales: Mapping[str, float], factors: Mapping[Source, float]
) -> DeviceNoise:
    device = noise.device

    def by_site(kind: str) -> Floats:
        sites = device.edges if kind == "two_qubit" else np.arange(device.num_qubits)[:, None]
        own = [factors.get(Source(kind, tuple(sorted(site))), 1.0) for site in sites.tolist()]
        return np.array([scales[kind] * factor for factor in own])

    device = lindblad.scaled(
        device,
        two_qubit=noise.gate * by_site("two_qubit"),
        one_qubit=noise.gate * by_site("one_qubit"),
        relaxation=noise.idle * by_site("relaxation"),
        dephasing=noise.idle * by_site("dephasing"),
        readout_error=_flip(noise.readout_error, by_site("readout")),
    )
    return DeviceNoise(device, noise.noiseless)


def _flip(chance: Floats, factor: Floats | float) -> Floats:
    """The chance of a flip whose rate is multiplied. One of a half or more has no rate."""
    scaled: Floats = (1 - np.abs(1 - 2 * chance) ** factor) / 2
    return np.where(chance < 0.5, scaled, chance)


def _power(channels: Floats, factor: Floats | float) -> Floats:
    """The channels with their rates multiplied."""
    return from_decays(factor * lindblad.to_decays(lindblad_rates(channels)))


def _channel(spec: ChannelSpec, qubits: int, factor: float) -> ChannelSpec:
    if factor == 1:
        return spec
    row = _power(pauli_channel("It", spec, qubits)[None], factor)[0].tolist()
    if not isinstance(spec, Mapping):
        return float(sum(row[1:]))
    return {(LETTERS[p >> 2] + LETTERS[p & 3])[-qubits:]: row[p] for p in range(1, 16) if row[p]}
