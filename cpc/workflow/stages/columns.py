"""Circuits and payloads as columns of a table."""

import math
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from cpc.circuit.circuit import COLUMNS, Circuit
from cpc.circuit.payload import Payload, Registers
from cpc.study.rate_columns import Row

INTS = pa.list_(pa.int64())
POINT = [("checks", pa.int64()), ("instance", pa.int64())]
_WIRES = ("measured", "clbits", "inputs", "outputs", "resets")
_SCALARS = ("swaps", "input", "placed")


def ints(cell: Any) -> tuple[int, ...]:
    return tuple(cell.tolist())


def circuit_fields(prefix: str) -> list[tuple[str, pa.DataType]]:
    own = [
        ("wires", pa.int64()),
        *((name, INTS) for name in COLUMNS),
        ("angles", pa.list_(pa.float64())),
    ]
    return [(f"{prefix}_{name}", kind) for name, kind in own]


def circuit_cells(prefix: str, circuit: Circuit) -> Row:
    """An unbound angle is stored as NaN: no simulated rate depends on its value."""
    angles = [angle if isinstance(angle, Real) else math.nan for angle in circuit.angles]
    columns = dict(zip(COLUMNS, np.ascontiguousarray(circuit.ops.T), strict=True))
    cells = {"wires": circuit.num_qubits, "angles": angles, **columns}
    return {f"{prefix}_{name}": cell for name, cell in cells.items()}


def circuit_from(prefix: str, row: Row) -> Circuit:
    ops = np.stack([row[f"{prefix}_{name}"] for name in COLUMNS], axis=1)
    return Circuit(row[f"{prefix}_wires"], ops, tuple(row[f"{prefix}_angles"].tolist()))


def register_fields(prefix: str) -> list[tuple[str, pa.DataType]]:
    return [(f"{prefix}_names", pa.list_(pa.string())), (f"{prefix}_sizes", INTS)]


def register_cells(prefix: str, registers: Registers) -> Row:
    return {
        f"{prefix}_names": [name for name, _ in registers],
        f"{prefix}_sizes": [size for _, size in registers],
    }


def registers_from(prefix: str, row: Row) -> Registers:
    return tuple(zip(row[f"{prefix}_names"], ints(row[f"{prefix}_sizes"]), strict=True))


PAYLOAD = [
    *circuit_fields("payload"),
    *register_fields("payload_register"),
    *((f"payload_{name}", INTS) for name in (*_WIRES, "boxes")),
    ("payload_swaps", pa.int64()),
    ("payload_input", pa.string()),
    ("payload_placed", pa.bool_()),
]
"""Null in a row that has the payload of the row above."""


def payload_cells(payloads: Iterable[Payload]) -> Iterator[Row]:
    last = None
    for payload in payloads:
        yield (
            {}
            if payload is last
            else {
                **circuit_cells("payload", payload.circuit),
                **register_cells("payload_register", payload.registers),
                **{f"payload_{name}": getattr(payload, name) for name in (*_WIRES, *_SCALARS)},
                "payload_boxes": [end for box in payload.boxes for end in box],
            }
        )
        last = payload


def with_payloads(rows: Iterable[Row]) -> Iterator[tuple[Row, Payload]]:
    for row in rows:
        if row["payload_wires"] is not None:
            boxes = ints(row["payload_boxes"])
            # Tables of older releases lack some columns, whose fields keep their defaults.
            fields: dict[str, Any] = {
                name: ints(cell) if name in _WIRES else cell
                for name in (*_WIRES, *_SCALARS)
                if (cell := row.get(f"payload_{name}")) is not None
            }
            payload = Payload(
                circuit_from("payload", row),
                registers=registers_from("payload_register", row),
                boxes=tuple(zip(boxes[::2], boxes[1::2], strict=True)),
                **fields,
            )
        yield row, payload
