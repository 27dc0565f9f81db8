"""Outcomes and counts as people write them, to packed bits and back."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from cpc.base.arrays import Ints, Octets, Words
from cpc.base.errors import InputError, notify
from cpc.circuit.payload import Registers
from cpc.shots import _packed

CHUNK = 2**15  # so many shots stay in the processor's cache
ALL_REGISTERS = "Give the counts of all its registers, as from result[0].join_data().get_counts()"
UNORDERED = (
    "The shots are rows of separate bits, and libraries differ in which end is classical bit 0. "
    "Give bit strings with bit 0 on the right or, where bit 0 comes first in each row, "
    "BitArray.from_bool_array(rows, order='little')."
)
_MOST = 2**53
_HEX, _DECIMAL = re.compile(r"0x[0-9a-f]+", re.I), re.compile(r"0|[1-9][0-9]{0,3999}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '_\u2019\u2009])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]0+)?", re.A)
_NUMBER = re.compile(r"\+?\d{1,20}(?:[.,]\d{0,30})?(?:e[-+]?\d{1,2})?", re.A | re.I)


class RowError(InputError):
    """A fault in one row of a table, for which a file's reader can name the line."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


def width_of(registers: Registers) -> int:
    """The number of classical bits."""
    return sum(size for _, size in registers)


def _groups(registers: Registers) -> Ints:
    """The sizes of an outcome's parts as Qiskit writes it: the last register first, bit 0 last."""
    return np.array([size for _, size in reversed(registers)], dtype=np.int64)


def is_bit_string(outcome: object, registers: Registers) -> bool:
    """Whether this is text with a 0 or 1 for each bit, parted only where the registers are."""
    parts = outcome.split() if isinstance(outcome, str) else ["?"]
    layouts = [width_of(registers)], [size for _, size in reversed(registers) if size]
    return list(map(len, parts)) in layouts and not "".join(parts).strip("01")


def pack(outcomes: list[Any], registers: Registers, named: bool = False) -> Octets:
    """Bit strings, hexadecimal strings or numbers as packed rows.

    Args:
        outcomes: The outcomes, each with all bits of `registers`.
        registers: The registers, classical bit 0 first.
        named: Whether the source says which register this is, so that its width is in no doubt.
    """
    width = width_of(registers)
    rows = np.zeros((len(outcomes), -(-width // 8)), dtype=np.uint8)
    layouts = np.array([width], dtype=np.int64), _groups(registers)
    if any(_packed.parse(outcomes, groups, rows) for groups in layouts):
        return rows
    texts = [outcome.strip() for outcome in outcomes if isinstance(outcome, str)]
    # Digits of only 0 and 1 could as well be bit strings that have lost their leading zeros.
    decimal = all(map(_DECIMAL.fullmatch, texts)) and (
        any(text.strip("01") for text in texts) or (named and set(texts) <= {"0", "1"})
    )
    values, sized = list[int](), named
    for row, outcome in enumerate(outcomes):
        value = outcome
        if isinstance(outcome, str):
            text = outcome.strip()
            if decimal or _HEX.fullmatch(text) or re.fullmatch("0b[01]+", text):
                value = int(text, 0)
            elif is_bit_string(text, registers):
                value, sized = int("0" + "".join(text.split()), 2), True
        if not isinstance(value, int | np.integer) or not 0 <= value < 1 << width:
            raise RowError(_misfit(outcome, registers, named), row)
        values.append(int(value))
    if not sized:
        question_width(max(values), registers)
    packed = b"".join(value.to_bytes(rows.shape[1], "little") for value in values)
    return np.frombuffer(packed, dtype=np.uint8).reshape(rows.shape)


def _misfit(outcome: object, registers: Registers, named: bool) -> str:
    if isinstance(outcome, tuple | list) and all(str(bit) in ("0", "1") for bit in outcome):
        return UNORDERED
    huge = isinstance(outcome, int) and outcome.bit_length() > 256
    shown = f"{outcome:#x}"[:80] if huge else repr(outcome)[:80]
    example = " ".join("0" * size for size in _groups(registers))
    owner = f"the register {registers[0][0]!r}" if named else "the checked circuit"
    return (
        f"The outcome {shown} does not fit {owner}, whose outcomes look like "
        f"{example!r}. {ALL_REGISTERS}, and keep spreadsheets and pandas from taking "
        "outcomes as numbers."
    )


def question_width(largest: int, registers: Registers) -> None:
    """A number does not show how many bits it has, so it may leave out whole registers."""
    sizes = [size for _, size in registers if size]
    if len(sizes) > 1 and largest.bit_length() <= max(sum(sizes[:-1]), sizes[-1]):
        notify(
            f"The outcomes are numbers of at most {max(largest.bit_length(), 1)} bits, and were "
            f"read as all {sum(sizes)} bits of the checked circuit. If they are of only some "
            f"registers, the result is wrong. {ALL_REGISTERS}."
        )


def to_weights(counts: list[Any], outcomes: Sequence[Any]) -> Ints:
    """Whole numbers of shots, which may be text with an exponent or a thousands separator."""
    if set(map(type, counts)) <= {int} and min(counts, default=0) >= 0 and sum(counts) <= _MOST:
        return np.array(counts, dtype=np.int64)
    texts = [count.strip() for count in counts if isinstance(count, str)]
    # 1.000 is one or a thousand. Another count without the mark, or with two, tells which.
    marked = [text for text in texts if text != "0"]
    if marked and all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3}|,000)", text) for text in marked):
        raise RowError(
            f"The count {marked[0]!r} may have a decimal mark or a thousands separator. "
            "Give counts in plain digits."
        )
    weights = [_whole(count) for count in counts]
    if None in weights:
        row = weights.index(None)
        raise RowError(
            f"The count of {str(outcomes[row])[:80]!r} is {str(counts[row])[:40]!r}. Give a whole "
            "number of shots in plain digits, not a probability.",
            row,
        )
    total = sum(filter(None, weights))
    if total == 1 and not all(str(count).strip().isdigit() for count in counts):
        raise InputError(
            "The counts are decimals that add up to 1.0, so they are probabilities. Give a whole "
            "number of shots for each outcome, not a probability."
        )
    if total > _MOST:
        raise InputError(f"The counts add up to {total:.3g} shots. Give at most {_MOST:.3g}.")
    return np.array(weights, dtype=np.int64)


def _whole(count: Any) -> int | None:
    if isinstance(count, str):
        text = count.strip()
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        count = Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    numeric = isinstance(count, int | float | Decimal | np.integer | np.floating)
    if not numeric or isinstance(count, bool) or not 0 <= count <= _MOST or count != int(count):
        return None
    return int(count)


def join(parts: Sequence[Octets], registers: Registers) -> Octets:
    """The shots of each register side by side, the first lowest."""
    if len(parts) == 1:
        return parts[0]
    shape, width = parts[0].shape[:-1], width_of(registers)
    joined = np.zeros((math.prod(shape), -(-width // 64)), dtype=np.uint64)
    flat = [part.reshape(len(joined), part.shape[-1]) for part in parts]
    for start in range(0, len(joined), CHUNK):
        chunk, offset = slice(start, start + CHUNK), 0
        for rows, (_, size) in zip(flat, registers, strict=True):
            _packed.insert(rows[chunk], size, offset, joined[chunk])
            offset += size
    return joined.view(np.uint8).reshape(*shape, 8 * joined.shape[1])[..., : -(-width // 8)]


def to_counts(rows: Words, weights: Ints | None, registers: Registers) -> dict[str, int]:
    """The counts of the rows as Qiskit writes them, in ascending order if they fit one word."""
    if rows.shape[1] == 1 and weights is None:
        distinct, weights = np.unique(rows, return_counts=True)
        rows = distinct[:, None]
    elif weights is None:
        weights = np.ones(len(rows), dtype=np.int64)
    elif rows.shape[1] == 1:
        order = np.argsort(rows[:, 0])
        rows, weights = rows[order], weights[order]
    return _packed.count(rows.view(np.uint8), weights.astype(np.int64), _groups(registers))
