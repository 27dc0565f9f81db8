"""Tables of results: which column holds the outcomes, and which their counts."""

import re
from collections.abc import Mapping
from typing import Any

from cpc.base.errors import InputError, notify
from cpc.circuit.payload import Registers
from cpc.shots.outcomes import UNORDERED, is_bit_string

Columns = dict[Any, list[Any]]
"""By heading. A column without one has its position for a key."""

_ROLES = {
    "share": r"prob|percent|%|share|fraction|relative|quasi|^p$",
    "number": r"^(shot|index|idx|id|row|run|trial|rep(etition)?|#|nr?o\.?|unnamed.*|)$"
    r"|^shot[ _]?(id|index|idx|no|nr|num|number|#)$",
    "count": r"count|shots|freq|occurr|hits|^n$",
    "outcome": r"outcome|bit|state|result|measure|memory|sample|key",
}
_BIT = re.compile(r"[01](\.0*(e\+00)?)?")
_HEADINGS = "Head the columns `outcome` and `count`, or keep only the outcomes, one for each shot."


def role(heading: object) -> str | None:
    """What a heading says that its column holds: a key of `_ROLES`, or nothing."""
    text = heading.strip().lower() if isinstance(heading, str) else "?"
    return next((name for name, pattern in _ROLES.items() if re.search(pattern, text)), None)


def from_rows(rows: list[Any], headings: Any = None) -> Columns:
    """The columns of rows that are all mappings, or all lists."""
    if all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(key for row in rows for key in row)
        return {key: [row.get(key) for row in rows] for key in keys}
    if not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) for row in rows):
        raise InputError(f"The rows of the table differ in length. {_HEADINGS}")
    named = isinstance(headings, list) and len(set(map(str, headings))) == len(rows[0])
    columns = map(list, zip(*rows, strict=True))
    return dict(zip(map(str, headings) if named else range(len(rows[0])), columns, strict=False))


def outcome_column(columns: Columns, registers: Registers) -> Any:
    """The heading of the outcomes, found by what it says or else by what stands below it."""
    if len(columns) > 2 and all(_BIT.fullmatch(str(c)) for v in columns.values() for c in v):
        raise InputError(UNORDERED)
    free = [key for key in columns if role(key) not in ("count", "share")]
    named = [key for key in free if role(key) == "outcome"]
    fitting = [key for key in free if is_bit_string(columns[key][0], registers)]
    wholly = [key for key in fitting if all(is_bit_string(c, registers) for c in columns[key][:99])]
    found = [key for key in named if key in fitting] or wholly or fitting or named
    # With two plain columns, the outcome comes before its count.
    if len(found) != 1 and len(columns) <= 2 and not (len(named) == 2 and len(fitting) == 2):
        found = [key for key in free if not _ascends(columns[key])][:1] or free[:1]
    if len(found) != 1:
        raise InputError(
            f"Cannot tell which of the columns {list(columns)!s:.200} holds the outcomes of the "
            f"registers {dict(registers)}. {_HEADINGS}"
        )
    return found[0]


def count_column(others: Columns, repeated: bool) -> list[Any] | None:
    """The counts, or None if each row is one shot.

    Args:
        others: The columns that hold no outcomes.
        repeated: Whether some outcome stands in several rows.
    """
    # Counts do not run 0, 1, 2, ... down rows that repeat their outcomes, whatever the heading.
    live = {k: v for k, v in others.items() if not (repeated and _ascends(v))}
    roles = {key: role(key) for key in live}
    found = [key for key in live if roles[key] == "count"]
    if len(found) > 1:  # "shots" beside "count" is their total
        found = [key for key in found if "count" in key.lower()] or found
    if not found and (shares := [key for key in live if roles[key] == "share"]):
        raise InputError(
            f"The column {shares[0]!r} holds no counts. Give a whole number of shots for each "
            "outcome, not a probability."
        )
    if not found:
        found = [k for k in live if roles[k] != "number" and any(map(_numeric, live[k][:9]))]
        if len(found) > 1:
            found = [key for key in found if not _ascends(live[key])] or found
        if len(found) == 1 and (_ascends(live[found[0]]) or (repeated and type(found[0]) is str)):
            raise InputError(
                f"The column that begins {live[found[0]][:3]} may hold counts or numbers that "
                f"label the shots. {_HEADINGS}"
            )
    if len(found) > 1:
        raise InputError(f"Cannot tell which of the columns {found} holds the counts. {_HEADINGS}")
    labels = [key for key in live if key not in found and roles[key] is None]
    if found and repeated and labels:
        notify(
            f"Outcomes repeat, so their counts were added whatever the column {labels[0]!r} says. "
            "If it tells circuits or parameter values apart, give one at a time."
        )
    return live[found[0]] if found else None


def refuse_lost_zeros(columns: Columns) -> None:
    """pandas reads the bit string 010 as ten, which may be an outcome too."""
    for key, cells in columns.items():
        whole = all(type(cell) is int and cell.bit_length() < 9999 for cell in cells)
        if whole and max(cells) > 1 and not any(str(cell).strip("01") for cell in cells):
            raise InputError(
                f"The column {key!r} has numbers such as {max(cells)}, which may be bit strings "
                "that have lost their leading zeros. Give bit strings, and read them with "
                "pandas.read_csv(file, dtype=str)."
            )


def question_numbers(columns: Columns, registers: list[tuple[Any, int]]) -> None:
    """Cirq's data frame has a number for each register, as Qiskit's may, but in the other order."""
    for key, size in registers:
        cells = list(map(str, columns[key][:99]))
        if size > 1 and any(
            cell.isdigit() and not is_bit_string(cell, (("", size),)) for cell in cells
        ):
            notify(
                f"The numbers in the column {key!r} were read with bit 0 lowest, as in Qiskit. "
                "Cirq's `result.data` has it highest: give Cirq's result itself, or its JSON."
            )
            return


def _ascends(cells: list[Any]) -> bool:
    """Whether the cells number their rows."""
    first = str(cells[0])
    numbered = enumerate(cells, first == "1")
    return len(cells) > 2 and all(str(cell) == str(int(row)) for row, cell in numbered)


def _numeric(cell: object) -> bool:
    return not isinstance(cell, str) or not re.search(r"[a-df-z:]|\d-\d", cell, re.I)
