"""Counts as people save them: JSON, a printed Python dict, a table, or a shot on each line."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from cpc.base.errors import InputError
from cpc.base.limits import MAX_COUNTS_BYTES
from cpc.base.text import parse_json, read_text
from cpc.circuit.payload import Registers

_OUTCOME = re.compile(r"[01][01 ]*|0x[0-9a-f]+", re.I)
_JSON = re.compile(r"^[ \t]*(Count(s|er)\()?[\[{]", re.M)
_NUMPY = re.compile(r"\bnp\.\w+\(([^()]*)\)")
Entry = tuple[str, str, object]
"""Where in the file, the outcome, and its count."""


def read_counts(path: Path, registers: Registers) -> dict[str, int]:
    """The counts in a file, of a circuit with these classical registers."""
    text, groups = read_text(path, MAX_COUNTS_BYTES), [size for _, size in reversed(registers)]
    width, example = sum(groups), " ".join("0" * size for size in groups if size)
    entries = _from_json if _JSON.search(text) else _from_table
    counts = Counter[str]()
    for place, outcome, count in entries(text, path):
        parts = outcome.split()
        bits = "".join(parts)
        if _OUTCOME.fullmatch(bits) and bits[:2].lower() == "0x":
            parts = [bits := f"{int(bits, 16):0{width}b}"]
        if bits.strip("01") or list(map(len, parts)) not in ([width], [n for n in groups if n]):
            raise InputError(
                f"{path}{place}: the outcome {outcome[:80]!r} does not fit the checked circuit, "
                f"whose outcomes look like {example!r}. Give the counts of all its registers, as "
                "from result[0].join_data().get_counts(), and keep spreadsheets from taking "
                "outcomes as numbers."
            )
        counts[bits] += _whole(count, f"{path}{place}: the count of {outcome!r}")
    if not counts.total():
        raise InputError(f"{path} holds no shots. Save the counts again.")
    return counts


def _whole(count: object, what: str) -> int:
    # 1.000 is a thousand in much of the world.
    text = str(count).strip()
    if not (match := re.fullmatch(r"\+?(\d{1,15})(?:[.,]00?)?", text, re.A)):
        raise InputError(
            f"{what} is {text[:40]!r}. Give a whole number of shots in plain digits, "
            "not a probability."
        )
    return int(match[1])


def _from_json(text: str, path: Path) -> Iterator[Entry]:
    if '"' not in text:  # as Python prints it
        text = re.sub(r"Count(?:s|er)\((.*)\)", r"\1", _NUMPY.sub(r"\1", text), flags=re.S)
        text = text.replace("'", '"')
    data = parse_json(text, path)
    if isinstance(data, dict) and isinstance(data.get("counts"), dict):
        data = data["counts"]
    if isinstance(data, list) and any(isinstance(item, dict) for item in data):
        if len(data) > 1:
            raise InputError(f"{path} holds counts of {len(data)} circuits. Give one at a time.")
        data = data[0]
    pairs = data.items() if isinstance(data, dict) else Counter(map(str, data)).items()
    return (("", outcome, count) for outcome, count in pairs)


def _from_table(text: str, path: Path) -> Iterator[Entry]:
    """Lines before the first outcome are a title or a header, which may name the columns."""
    header, columns, width = list[str](), None, 0
    for line, cells in _rows(text, path):
        if columns is None:
            if not re.match(r"[-+]?\d", cells[0]) and not (cells[0] and cells[-1].isdigit()):
                header = cells
                continue
            columns = _named_columns(header)
            width = len(header) if columns else min(len(cells), 2)
            columns = columns or list(range(width))
        if len(cells) != width:
            raise InputError(
                f"{path}, line {line}: expected {width} values, not {len(cells)}. Give an outcome "
                "and its count in plain digits, or head these columns `outcome` and `count`."
            )
        yield f", line {line}", cells[columns[0]], cells[columns[1]] if width > 1 else 1


def _named_columns(header: list[str]) -> list[int] | None:
    """Where the outcome and the count are, if the header names each once."""
    found = [
        [at for at, name in enumerate(header) if re.search(pattern, name, re.I)]
        for pattern in (r"outcome|bit_? ?string|state", r"count|shots|frequency")
    ]
    plain = [len(places) for places in found] == [1, 1] and found[0] != found[1]
    return [places[0] for places in found] if plain else None


def _rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that is no comment and not blank."""
    lines = ["" if line.lstrip().startswith(("#", "```")) else line for line in text.split("\n")]
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    delimiter = next((mark for mark in "\t;,:|" if mark in last), ",")
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in rows:
            # A spreadsheet keeps leading zeros behind an apostrophe, or in a formula.
            cells = [cell.strip().strip("'=\"") for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield rows.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {rows.line_num}: {error}. Save it again as CSV.") from None
