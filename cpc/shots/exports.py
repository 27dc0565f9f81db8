"""What Qiskit, IBM's service and pandas wrap around shots, taken off one layer at a time."""

import base64
import io
import math
import sys
import tokenize
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpc.base.errors import InputError
from cpc.base.limits import MAX_COUNTS_BYTES
from cpc.shots.columns import from_rows

# Shots in their order come before counts, which say less.
_CONTENTS = ("memory", "counts", "fields", "data", "result", "samples", "bitstrings")


def plain(data: Any) -> Any:
    """A library's object as the dicts and lists that it holds. Anything else stays as it is."""
    # No object can come from a library that has not been imported.
    if "qiskit" in sys.modules:
        from qiskit.primitives import DataBin, PrimitiveResult, PubResult
        from qiskit.result import Result

        if isinstance(data, Result):
            return {"results": [each.to_dict() for each in data.results]}
        if isinstance(data, PrimitiveResult):
            return {"results": list(data)}
        if isinstance(data, PubResult | DataBin):
            return dict((data.data if isinstance(data, PubResult) else data).items())
    if pandas := sys.modules.get("pandas"):
        if isinstance(data, pandas.Series):
            numbered = data.index.equals(pandas.RangeIndex(len(data)))
            if numbered or data.dtype.kind == "O":
                return data.tolist()
            data = data.to_frame(data.name if data.name == "proportion" else "count")
        if isinstance(data, pandas.DataFrame):
            return _from_frame(data)
    return data


def _from_frame(frame: Any) -> dict[Any, Any]:
    if not frame.columns.is_unique:
        raise InputError(f"The columns {list(frame)} repeat a name. Keep one of each.")
    index = frame.index
    levels = {
        "index" if name is None else name: index.get_level_values(level).tolist()
        for level, name in enumerate(index.names)
        if name is not None
        or index.dtype.kind == "O"
        or not index.equals(frame.reset_index().index)
    }
    return levels | {name: frame[name].tolist() for name in frame}


def content(data: Mapping[Any, Any]) -> Any:
    """What a mapping holds beside its metadata, or None if it is no such wrapper."""
    fields = {key.lower(): value for key, value in data.items() if isinstance(key, str)}
    if fields.keys() & {"measuredqubits", "measured_qubits", "measurementcounts"}:
        raise InputError(
            "Braket lists qubits and not classical bits, and it is unknown here which qubit writes "
            "which bit. Save the result as JSON and give it to `cpc postselect`, with the checked "
            "circuit's .qasm file beside decoding.json, or give bit strings in Qiskit's order."
        )
    if isinstance(each := fields.get("results", fields.get("pub_results")), list | Mapping):
        return each[0] if isinstance(each, list) and len(each) == 1 else each
    inner = fields.get("data")
    if isinstance(inner, list) and inner and fields.keys() & {"columns", "index"}:  # orient="split"
        columns = from_rows(inner, fields["columns"]) if "columns" in fields else {"count": inner}
        return ({"index": fields["index"]} if "index" in fields else {}) | columns
    if isinstance(inner, Mapping) and isinstance(header := fields.get("header"), Mapping):
        shots = inner.get("memory") or inner.get("counts")
        if shots and "memory_slots" in header:
            return {"num_bits": header["memory_slots"], "samples": shots}
    held = [fields[key] for key in _CONTENTS if key in fields]
    held = [each for each in held if isinstance(each, Mapping | list | np.ndarray) and len(each)]
    if not held or isinstance(held[0], Mapping):
        return held[0] if held else None
    # A list beside another of its length is a column of a table.
    lists = [each for each in data.values() if isinstance(each, list | np.ndarray)]
    alone = sum(np.iterable(each) and len(each) == len(held[0]) for each in lists) == 1
    return held[0] if alone else None


def decoded(data: Any) -> Any:
    """JSON from `RuntimeEncoder` with its arrays read and its type tags dropped.

    IBM's own decoder imports and calls what the file names, so it is for trusted files only.
    """
    if isinstance(data, list):
        return list(map(decoded, data)) if data and isinstance(data[0], dict | list) else data
    if not isinstance(data, dict) or not {dict, list, str} & set(map(type, data.values())):
        return data
    if "__type__" not in data or "__value__" not in data:
        return {key: decoded(value) for key, value in data.items()}
    if data["__type__"] == "ndarray" and isinstance(data["__value__"], str):
        try:
            packed = base64.b64decode(data["__value__"])
            return load_array(zlib.decompressobj().decompress(packed, MAX_COUNTS_BYTES))
        except (ValueError, zlib.error):
            raise InputError("An array in it is damaged. Save the result again.") from None
    return decoded(data["__value__"])


def load_array(data: bytes) -> Any:
    """The array in the bytes of a .npy file, whose header is trusted for nothing."""
    file, formats = io.BytesIO(data), np.lib.format
    try:
        first = formats.read_magic(file) == (1, 0)
        header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        shape, _, dtype = header(file)
        cells = math.prod(max(size, 1) for size in shape)
        if not dtype.hasobject and cells * max(dtype.itemsize, 1) <= len(data):
            array = np.load(io.BytesIO(data), allow_pickle=False)
            if (
                dtype.kind == "U"
                and np.frombuffer(array.tobytes(), dtype.byteorder + "u4").max(initial=0)
                > sys.maxunicode
            ):
                raise ValueError
            return array[()] if array.ndim == 0 else array
    except (ValueError, TypeError, SyntaxError, EOFError, tokenize.TokenError):
        pass
    raise InputError(
        "The NumPy array is damaged, or holds pickled objects, which are not safe to open. "
        "Save counts as JSON, or shots as an array of bit strings."
    )
