"""Results as people save them, in text or in binary files."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from cpc.base.errors import InputError
from cpc.base.limits import MAX_COUNTS_BYTES
from cpc.base.text import read_bytes, read_text
from cpc.circuit.payload import Registers
from cpc.shots import braket, exports
from cpc.shots.decoding import Decoding
from cpc.shots.delimited import read_table
from cpc.shots.named_bits import printed_by_bit
from cpc.shots.order import question_order
from cpc.shots.outcomes import RowError
from cpc.shots.printed import read_printed
from cpc.shots.records import Records, to_records


def read_records(path: Path, decoding: Decoding, folder: Path | None = None) -> Records:
    """The shots in a file, with a notice if their bit order is in doubt.

    Args:
        path: The results of one circuit at one parameter value, in any form that the manual lists.
        decoding: That of the circuit that ran.
        folder: Where the circuit's OpenQASM file is. Only Braket's results need it.

    Returns:
        A row for each shot, or a row and a weight for each outcome.
    """
    lines = list[int]()
    try:
        data = _load(path, decoding.registers, lines)
        if braket.is_result(data):
            data = braket.in_qiskit_order(data, decoding.registers, folder)
        records = to_records(data, decoding.registers)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to hold shots. Save its counts.") from None
    except InputError as error:
        if str(path) in str(error):
            raise
        line = f", line {lines[error.row]}" if isinstance(error, RowError) and lines else ""
        raise InputError(f"{path}{line}: {error}") from None
    if not records.shots:
        raise InputError(f"{path} holds no shots. Save the counts again.")
    question_order(records, decoding)
    return records


def _load(path: Path, registers: Registers, lines: list[int]) -> Any:
    """The file's content as Python objects. For a table, `lines` gets the line of each row."""
    data = read_bytes(path, MAX_COUNTS_BYTES)
    if data.startswith(b"\x93NUMPY"):
        return exports.load_array(data)
    if data.startswith(b"PK\x03\x04"):
        return _from_npz(data)
    if data.startswith((b"PAR1", b"ARROW1")):
        return _from_arrow(data)
    if re.match(rb"\x80[\x02-\x05]|\x1f\x8b", data):
        raise InputError(
            "It is a pickle, which is not safe to open. Load it in Python, and give the result to "
            "`Checked.postselect`."
            if data[0] == 0x80
            else "It is compressed. Unpack it with gunzip."
        )
    text = read_text(path, MAX_COUNTS_BYTES)
    if (printed := read_printed(text, path)) is not None:
        return exports.decoded(printed)
    if named := printed_by_bit(text, registers):
        return named
    table, numbers = read_table(text, path, registers)
    lines += numbers
    return table


def _from_npz(data: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            small = sum(each.file_size for each in members) <= MAX_COUNTS_BYTES
            stored = {each.filename[:-4]: archive.read(each) for each in members if small}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        stored = {}
    if not stored:
        raise InputError(
            f"It is no intact NumPy archive of at most {MAX_COUNTS_BYTES >> 20} MiB. "
            "Save a spreadsheet as CSV, and unpack any other archive."
        )
    return {name: exports.load_array(each) for name, each in stored.items()}


def _from_arrow(data: bytes) -> Any:
    import pandas as pd
    import pyarrow as pa

    read: Any = pd.read_parquet if data.startswith(b"PAR1") else pd.read_feather
    try:
        return read(io.BytesIO(data))
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError("The table is damaged. Save it again.") from None
