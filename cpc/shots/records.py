"""Measured shots, from the forms that Qiskit returns and back to counts."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Ints, Octets, Words
from cpc.base.errors import InputError, whole_number
from cpc.circuit.payload import Registers


class Records(NamedTuple):
    octets: Octets  # a row per shot or outcome, after any axes of a sweep; bit c is classical bit c
    weights: Ints | None = None  # how often each row was seen, if not once

    @property
    def shots(self) -> int:
        return (
            math.prod(self.octets.shape[:-1]) if self.weights is None else int(self.weights.sum())
        )

    def squeezed(self) -> "Records":
        """Without the axes of a sweep that has only one parameter value."""
        *sweep, rows, length = self.octets.shape
        return Records(self.octets.reshape(rows, length)) if set(sweep) == {1} else self

    def by_shot(self, answer: Callable[[Octets], Bits]) -> Bits:
        """The `answer` for each row, arranged as the shots are."""
        *shape, length = self.octets.shape
        found = answer(self.octets.reshape(math.prod(shape), length))
        if self.weights is not None:
            return np.repeat(found, self.weights, axis=0)
        return found.reshape(*shape, *found.shape[1:])


def for_each(data: Any, registers: Registers, call: Callable[[Records], Any]) -> Any:
    """`call` on the shots of one circuit, or a list of its answers for several circuits."""
    if isinstance(data, Records | Mapping):
        return call(_one_circuit(data, registers))
    from qiskit.primitives import PrimitiveResult
    from qiskit.result import Result

    if isinstance(data, PrimitiveResult | Result):
        each = data if isinstance(data, PrimitiveResult) else data.get_counts()
        each = [each] if isinstance(each, Mapping) else each
        found = [for_each(one, registers, call) for one in each]
        return found[0] if len(found) == 1 else found
    if isinstance(data, list) and data and not isinstance(data[0], int | str):
        return [for_each(one, registers, call) for one in data]
    return call(_one_circuit(data, registers))


def to_records(data: Any, registers: Registers) -> Records:
    """The shots of one circuit at one parameter value, for a circuit with these `registers`."""
    found = for_each(data, registers, Records.squeezed)
    if not isinstance(found, Records) or found.octets.ndim > 2:
        raise InputError(
            "The shots are of several circuits or parameter values. Give one at a time."
        )
    return found


def _one_circuit(data: Any, registers: Registers) -> Records:
    width = sum(size for _, size in registers)
    if isinstance(data, Records):
        return data
    if isinstance(data, Mapping):
        return _from_counts(data, registers, width)
    from qiskit.primitives import BitArray, DataBin, PubResult

    if isinstance(data, PubResult | DataBin):
        bins = data.data if isinstance(data, PubResult) else data
        found = {name: getattr(array, "num_bits", None) for name, array in bins.items()}
        if any(found.get(name) != size for name, size in registers):
            raise InputError(
                f"The result has the registers {found}, and the checked circuit has "
                f"{dict(registers)}. Give the result of this circuit."
            )
        return _joined([bins[name] for name, _ in registers], width)
    if not isinstance(data, BitArray):
        raise InputError(
            f"Cannot read shots from {type(data).__name__}. "
            "Give a counts dict, a BitArray or a sampler's result."
        )
    if data.num_bits != width:
        raise InputError(
            f"The BitArray has {data.num_bits} bits, and the checked circuit {width}. "
            "Give all registers, as from result[0].join_data(), or the result itself."
        )
    return _joined([data], width)


def _joined(arrays: Sequence[Any], width: int) -> Records:
    """BitArrays side by side, the first lowest, without unpacking their bytes."""
    shots, offset = arrays[0].size * arrays[0].num_shots, 0
    columns = np.zeros((width // 8 + 2, shots), dtype=np.uint8)
    for bits in arrays:
        own = bits.array.reshape(shots, bits.array.shape[-1]).T[::-1].copy()
        own[-1:] &= 255 >> -bits.num_bits % 8
        start, shift = divmod(offset, 8)
        columns[start:][: len(own)] |= own << shift
        columns[start + 1 :][: len(own)] |= own >> 8 - shift
        offset += bits.num_bits
    return Records(columns[: -(-width // 8)].T.reshape(*arrays[0].array.shape[:-1], -(-width // 8)))


def _from_counts(counts: Mapping[Any, Any], registers: Registers, width: int) -> Records:
    groups = [size for _, size in reversed(registers)]
    spaced = " ".join(f"[01]{{{size}}}" for size in groups)
    binary, length = re.compile(f"[01]{{{width}}}|{spaced}"), -(-width // 8)

    def value(key: Any) -> int:
        if isinstance(key, str) and binary.fullmatch(key):
            return int("0" + key.replace(" ", ""), 2)
        number = int(key, 16) if re.fullmatch(r"0x[0-9a-f]+", str(key), re.I) else key
        if isinstance(number, int | np.integer) and 0 <= number < 1 << width:
            return int(number)
        raise InputError(
            f"The outcome {key!r} does not fit the checked circuit, whose outcomes look like "
            f"{' '.join('0' * size for size in groups)!r}. Give the counts of this circuit."
        )

    octets = _from_text(counts, groups)
    if octets is None:
        packed = b"".join(value(key).to_bytes(length, "little") for key in counts)
        octets = np.frombuffer(packed, dtype=np.uint8).reshape(len(counts), length)
    weights = list(counts.values())
    if set(map(type, weights)) != {int} or not 0 <= min(weights) <= max(weights) <= 2**53:
        weights = [whole_number(f"The count of {key!r}", n, 0, 2**53) for key, n in counts.items()]
    return Records(octets, np.array(weights, dtype=np.int64))


def _from_text(keys: Collection[Any], groups: Sequence[int]) -> Octets | None:
    """All keys at once, if they are bit strings of one layout, as Qiskit's are."""
    if set(map(type, keys)) != {str}:
        return None
    text = np.frombuffer("\n".join([*keys, ""]).encode(), dtype=np.uint8)
    for gap in ("", " "):
        zeros = np.frombuffer(f"{gap.join('0' * n for n in groups)}\n".encode(), dtype=np.uint8)
        if len(text) == len(keys) * len(zeros):
            bits, digits = text.reshape(len(keys), -1) ^ zeros, zeros == ord("0")
            if (bits <= digits).all():
                chosen = bits.take(np.flatnonzero(digits)[::-1], axis=1)
                return np.packbits(chosen, axis=1, bitorder="little")
    return None


def to_counts(rows: Words, weights: Ints | None, registers: Registers) -> dict[str, int]:
    """The counts of the rows as Qiskit writes them: the last register first, bit 0 last."""
    distinct, which = gf2.distinct(rows)
    seen = np.bincount(which, weights, len(distinct)).astype(np.int64)
    bits = gf2.unpack(distinct[seen > 0], sum(size for _, size in registers))
    ends = np.cumsum([size for _, size in registers[:-1]], dtype=np.int64)
    text = np.insert(bits.view(np.uint8) + np.uint8(ord("0")), ends, ord(" "), axis=1)[:, ::-1]
    lines = np.insert(text, text.shape[1], ord("\n"), axis=1).tobytes().decode()
    return dict(zip(lines.split("\n")[:-1], seen[seen > 0].tolist(), strict=True))
