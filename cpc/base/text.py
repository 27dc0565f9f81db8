"""The one place that reads users' files."""

import codecs
import json
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

from cpc.base.errors import InputError
from cpc.base.limits import MAX_FILE_BYTES

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, mail and web pages put in place of plain characters.
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}
UNDECODED = "\N{REPLACEMENT CHARACTER}"


def find_file(folder: Path, name: str) -> Path:
    """The file that another names, also if only Windows or macOS would find it by that name."""

    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    path = folder
    for part in Path(re.sub("^~(?=/)", lambda _: str(Path.home()), name.replace("\\", "/"))).parts:
        if path.is_dir() and not (path / part).exists():
            alike = [other.name for other in path.iterdir() if folded(other.name) == folded(part)]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit >> 20} MiB. Split it.")
    if not data:
        raise InputError(f"{path} is empty. Save its content again.")
    return data


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with plain newlines and spaces. A legacy code page gives `UNDECODED`."""
    data = read_bytes(path, limit)
    # DOS ends a file with Ctrl-Z.
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a\0")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path} is not plain text in one encoding. Save it as UTF-8 text.")
    if not text.strip():
        raise InputError(f"{path} is empty. Save its content again.")
    return text


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by the zero byte of its first character, which is ASCII.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0, 0, 2), "utf-8")


def parse_json(text: str, path: Path) -> Any:
    """JSON in which no key is repeated."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r} is repeated. Keep one.")
        return found

    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}. Mend the JSON there."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not readable JSON. Save it again.") from None
