"""A snapshot of a device's calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cpc.base.arrays import Bits, Floats, Ints
from cpc.circuit.gates import Gate

QUBIT_FIELDS = (
    "t1",
    "t2",
    "sx_error",
    "sx_duration",
    "x_error",
    "x_duration",
    "readout_error",
    "readout_duration",
)


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """Times are in seconds, and gate errors are average infidelities as IBM reports them."""

    name: str
    native: Gate  # the two-qubit gate: CX, ECR or CZ
    dt: float | None
    alignment: int  # operations start on multiples of this many dt
    t1: Floats
    t2: Floats
    sx_error: Floats
    sx_duration: Floats
    x_error: Floats
    x_duration: Floats
    readout_error: Floats
    readout_duration: Floats
    edges: Ints  # a row for each direction in which `native` runs
    edge_error: Floats
    edge_duration: Floats
    repairs: tuple[str, ...] = ()  # what was missing or impossible, and what stands in for it
    origin: "Device | None" = None  # of an all-to-all extension, the real device

    def __repr__(self) -> str:
        return f"<Device {self.name}: {self.num_qubits} qubits, {self.native.name.lower()}>"

    @property
    def num_qubits(self) -> int:
        return len(self.t1)

    @cached_property
    def alive(self) -> Bits:
        """Qubits whose gates and readout do better than a coin."""
        return (self.sx_error < 0.5) & (self.x_error < 0.5) & (self.readout_error < 0.5)

    @cached_property
    def edge_index(self) -> Ints:
        """By first and second qubit, the row in `edges` of a working gate, or -1."""
        works = np.flatnonzero((self.edge_error < 0.75) & self.alive[self.edges].all(axis=1))
        index = np.full((self.num_qubits, self.num_qubits), -1)
        index[self.edges[works, 0], self.edges[works, 1]] = works
        return index

    @cached_property
    def links(self) -> Ints:
        """As `edge_index`, but in whichever direction the gate works."""
        return np.where(self.edge_index >= 0, self.edge_index, self.edge_index.T)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return [np.flatnonzero(row >= 0).tolist() for row in self.links]

    def all_to_all(self, chain: Sequence[int], num_qubits: int) -> Self:
        """The paper's fully connected device, whose qubits and gates are drawn from `chain`.

        The draw is fixed, and a larger device contains every smaller one.
        """
        path = np.array(chain)
        for_qubits, for_edges = np.random.default_rng(0).spawn(2)
        qubits = path[(for_qubits.random(num_qubits) * len(path)).astype(int)]
        pairs = np.stack(np.tril_indices(num_qubits, -1), axis=1)
        links = self.links[path[:-1], path[1:]]
        drawn = np.tile(links[(for_edges.random(len(pairs)) * len(links)).astype(int)], 2)
        return replace(
            self,
            origin=self,
            edges=np.vstack([pairs, pairs[:, ::-1]]),
            edge_error=self.edge_error[drawn],
            edge_duration=self.edge_duration[drawn],
            **{name: getattr(self, name)[qubits] for name in QUBIT_FIELDS},
        )
