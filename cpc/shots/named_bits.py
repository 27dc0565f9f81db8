"""The results of Cirq and pytket, which name each bit and so leave no doubt about their order."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpc.base.arrays import Octets
from cpc.base.errors import InputError
from cpc.circuit.payload import Registers
from cpc.shots.by_register import register_keys

_PRINTED = re.compile(r"^[ \t]*(\w+)=([01]+(?:, [01]+)*)[ \t]*$", re.M)


def by_bit(data: Any) -> Any:
    """Such a result, or its JSON, as the shots of each bit. Anything else stays as it is."""
    library = type(data).__module__.partition(".")[0]
    if library == "pytket" and hasattr(data, "get_bitlist"):
        data = data.to_dict()
    try:
        if library == "cirq" and hasattr(data, "records"):
            return _from_cirq(data.records)
        if isinstance(data, Mapping) and "cirq_type" in data:
            return _from_cirq({key: _unpacked(each) for key, each in data["records"].items()})
        if isinstance(data, Mapping) and "qubits" in data and _names_bits(data.get("bits")):
            return _from_pytket(data)
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        raise InputError(
            "The result of Cirq or pytket is damaged, or does not measure each bit once. Give the "
            "result of the checked circuit, as from cirq.to_json(result) or result.to_dict()."
        ) from None
    return data


def printed_by_bit(text: str, registers: Registers) -> dict[str, Any] | None:
    """The shots in what Cirq prints: a line for each key, with a run of digits for each bit."""
    found = dict[str, Any]()
    for key, runs in _PRINTED.findall(text) if "=" in text else ():
        if key in found:
            raise InputError(f"It has two lines for {key}. Give one result at a time.")
        found[key] = [np.frombuffer(run.encode(), np.uint8) - ord("0") for run in runs.split(", ")]
    shots = _named(found)
    return shots if register_keys(shots, registers) else None


def _named(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Column i of a key is bit i of its register, as in Cirq's own OpenQASM."""
    return {
        key if len(bits) == 1 else f"{key}[{i}]": bit[:, None]
        for key, bits in columns.items()
        for i, bit in enumerate(bits)
    }


def _from_cirq(records: Mapping[str, Any]) -> dict[str, Any]:
    return _named({key: each.squeeze(axis=1).T for key, each in records.items()})


def _unpacked(record: Mapping[str, Any]) -> Octets:
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
    shots, instances, width = record["shape"]
    if record["binary"] is not True or not 0 <= len(bits) - shots * instances * width < 8:
        raise ValueError
    return bits[: max(shots * instances * width, 1)].reshape(shots, instances, width)


def _names_bits(bits: Any) -> bool:
    first = bits[0] if isinstance(bits, list) and bits else None
    return isinstance(first, list) and len(first) == 2 and isinstance(first[1], list)


def _from_pytket(data: Mapping[str, Any]) -> dict[str, Any]:
    names, counts = [f"{name}[{index}]" for name, [index] in data["bits"]], data.get("counts")
    rows = [each["outcome"]["array"][0] for each in counts] if counts else data["shots"]["array"]
    columns = np.unpackbits(np.array(rows, dtype=np.uint8), axis=1).T[: len(names)]
    if not counts:
        return dict(zip(names, columns[:, :, None], strict=True))
    return dict(zip(names, columns, strict=True), count=[each["count"] for each in counts])
