"""The decoding file: a `Decoding` as JSON, for shots that are measured elsewhere."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from cpc.base.errors import InputError, one_of, real_number, whole_number
from cpc.base.limits import MAX_CHECKS, MAX_CLBITS
from cpc.base.text import parse_json, read_text
from cpc.shots.decoding import RULES, Decoding

FORMAT, VERSION = "cpc decoding", 1
_MOST_ANCILLAS = 2 * MAX_CHECKS  # a flag for each check


def decoding_text(decoding: Decoding, acceptance: float) -> str:
    """`acceptance` is the predicted one, kept to be shown beside the measured."""
    fields = {
        "format": FORMAT,
        "version": VERSION,
        "registers": decoding.registers,
        "measured": [int(bit) for bit in decoding.measured],
        "parities": [np.flatnonzero(row).tolist() for row in decoding.detectors],
        "rule": decoding.rule,
        "predicted_acceptance": float(f"{acceptance:.4g}"),
    }
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_decoding(path: Path) -> tuple[Decoding, float]:
    """The decoding, and the predicted acceptance."""
    text = read_text(path)
    fields = parse_json(text, path) if "{" in text else {}
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a decoding file. Give the decoding.json that `cpc protect` wrote, "
            "and then the counts."
        )
    if isinstance(version := fields.get("version"), int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade coherent-pauli-checks."
        )
    try:
        whole_number("`version`", version, 1, VERSION)
        return _decoding(fields), real_number("The acceptance", fields["predicted_acceptance"], 1)
    except (KeyError, TypeError, ValueError) as error:
        fault = (
            f"It lacks {error}."
            if isinstance(error, KeyError)
            else re.sub(r"(?<![.?])$", ".", str(error))
        )
        raise InputError(f"{path} is damaged. {fault} Use it as `cpc protect` wrote it.") from None


def _decoding(fields: dict[str, Any]) -> Decoding:
    registers = tuple(
        (str(name), whole_number("A register's size", size)) for name, size in fields["registers"]
    )
    sizes, parities = [size for _, size in registers], fields["parities"]
    width = whole_number("The number of bits", sum(sizes), 1, MAX_CLBITS + _MOST_ANCILLAS)
    if len(parities) != sizes[-1]:
        raise InputError(f"It has {len(parities)} parities for {sizes[-1]} bits of checks.")

    def bits(listed: Any, count: int) -> list[int]:
        found = [whole_number("A bit", bit, 0, count - 1) for bit in listed]
        if found != sorted(set(found)):
            raise InputError(f"The bits {found} do not ascend.")
        return found

    detectors = np.zeros((len(parities), width), dtype=np.bool_)
    for row, parity in zip(detectors, parities, strict=True):
        row[bits(parity, width)] = True
    measured = tuple(bits(fields["measured"], width - sizes[-1]))
    return Decoding(registers, detectors, measured, one_of("rule", fields["rule"], RULES))
