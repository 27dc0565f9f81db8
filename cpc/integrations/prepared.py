"""A user's circuit made ready to run, and the way back from its shots."""

import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError

from cpc.api.checked import Checked
from cpc.base import gf2
from cpc.base.arrays import Bits
from cpc.base.errors import InputError
from cpc.circuit.payload import Registers, with_register
from cpc.compile.pulses import untimed
from cpc.formats.to_qiskit import to_qiskit
from cpc.hardware.suppression import Suppression, filtered, neighbouring_bits
from cpc.noise.device import Device
from cpc.shots.decoding import Decoding
from cpc.shots.decoding_file import VERSION, decoding_text, from_fields
from cpc.shots.records import Records, for_each
from cpc.simulate.rates import Rates


@dataclass(frozen=True)
class Recipe:
    """All that turns a circuit's shots into kept ones. It is plain JSON, and travels with the job.

    Attributes:
        fields: Those of the circuit's decoding file.
        flips: For each twirl, the packed classical bits that it inverts.
        neighbours: The pairs of bits that the repeated measurement tests, or None without one.
        rates: The fields of the predicted `Rates`, if there are any.
        unchecked: Why the circuit has no checks, or None if it has.
    """

    fields: dict[str, Any]
    flips: list[list[int]]
    neighbours: list[list[int]] | None = None
    rates: dict[str, Any] | None = None
    unchecked: str | None = None

    @cached_property
    def decoding(self) -> Decoding:
        return from_fields(self.fields, VERSION)

    @property
    def predicted(self) -> Rates | None:
        if self.rates is None:
            return None
        intervals: Any = {name: tuple(v) for name, v in self.rates.items() if isinstance(v, list)}
        return Rates(**self.rates | intervals)

    @property
    def registers(self) -> Registers:
        """Those of the circuits that run."""
        again = 0 if self.neighbours is None else self.decoding.detectors.shape[1]
        return with_register(self.decoding.registers, "again", again)

    def kept(self, result: Any, twirl: int) -> tuple[list[Bits], int]:
        """The classical bits of the kept shots at each parameter value, and the shots of each."""
        width = self.decoding.detectors.shape[1]
        octets = for_each(result.data, self.registers, lambda records: records.octets)
        octets = octets ^ np.array(self.flips[twirl], dtype=np.uint8)
        found = []
        for rows in octets.reshape(-1, *octets.shape[-2:]):
            records = Records(rows)
            if self.neighbours is not None:
                records = filtered(records, width, self.neighbours)
            found += [gf2.unpack(self.decoding.sift(records, np.eye(width, dtype=bool))[0], width)]
        return found, octets.shape[-2]


@dataclass(eq=False)
class Prepared:
    """The circuits that run for one of the user's: one for each twirl."""

    circuits: list[QuantumCircuit]
    recipe: Recipe
    checked: Checked | None
    acceptance: float  # as predicted, and once the circuit has run as last measured


def from_checked(
    checked: Checked,
    unchecked: str | None,
    device: Device | None,
    suppression: Suppression,
    name: str,
    timed: bool,
) -> Prepared:
    """`name` decides the twirls. Unless `timed` is set, the sampler is left to schedule."""
    sent = checked if timed else replace(checked, circuit=untimed(checked))
    rates = asdict(checked.predicted) if checked.predicted else None
    acceptance = rates["postselection"] if rates else 1
    fields = json.loads(decoding_text(checked.decoding, None))
    recipe = Recipe(fields, [[0]], None, rates, unchecked)
    if device is None:
        return Prepared([sent.to_qiskit()], recipe, checked, acceptance)
    variants = suppression.variants(sent, device, name)
    neighbours = neighbouring_bits(checked, device) if suppression.repeat_filter else None
    recipe = replace(recipe, flips=[flips.tolist() for _, flips in variants], neighbours=neighbours)
    circuits = [to_qiskit(one, recipe.registers, native=True, dt=device.dt) for one, _ in variants]
    return Prepared(circuits, recipe, checked, acceptance)


def as_given(circuit: QuantumCircuit, why: str, backend: Any, copies: int, seed: int) -> Prepared:
    """A circuit that cpc cannot check, as Qiskit's transpiler would run it."""
    if backend is not None:
        placed = circuit.layout is not None and circuit.num_qubits == backend.num_qubits
        layout = list(range(circuit.num_qubits)) if placed else None
        try:
            circuit = transpile(circuit, backend, initial_layout=layout, seed_transpiler=seed)
        except QiskitError as error:
            raise InputError(f"{backend.name} cannot run the circuit: {error.message}") from None
    registers = tuple((register.name, register.size) for register in circuit.cregs if register.size)
    nothing = np.zeros((0, sum(size for _, size in registers)), dtype=np.bool_)
    fields = json.loads(decoding_text(Decoding(registers, nothing, ()), None))
    return Prepared([circuit] * copies, Recipe(fields, [[0]] * copies, unchecked=why), None, 1)
