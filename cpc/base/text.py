"""The one place that reads users' files."""

import codecs
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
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
# Bytes that are not UTF-8 are read in the first of these. A file's name may be in any.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850"]
_CODE_PAGES += ["cp932", "gbk", "big5", "cp949"]
_LEGACY = {0xDC00 + b: bytes([b]).decode(_CODE_PAGES[0], "replace") for b in range(128, 256)}


def find_file(folder: Path, name: str) -> Path:
    """The file that another names, also if only Windows or macOS would find it by that name."""

    path = folder
    for part in Path(re.sub("^~(?=/)", lambda _: str(Path.home()), name.replace("\\", "/"))).parts:
        with suppress(OSError):  # the caller finds that there is no such file
            if not (path / part).exists():
                part = _on_disk(part, [other.name for other in path.iterdir()])
        path /= part
    return path


def _on_disk(name: str, names: list[str]) -> str:
    """The one of `names` that differs from `name` only in case, accents' form or code page."""
    wanted = unicodedata.normalize("NFC", name)
    composed = {other: unicodedata.normalize("NFC", other) for other in names}
    alike = [other for other in names if composed[other].casefold() == wanted.casefold()]
    if not alike and not name.isascii():
        alike = [other for other in names if wanted in _misreadings(composed[other])]
    return alike[0] if len(alike) == 1 else name


def _misreadings(text: str) -> Iterator[str]:
    """What `read_text` makes of `text` from a file in each legacy code page."""
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            yield _decoded(text.encode(page), "utf-8")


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
    """The file's text with plain newlines and spaces.

    Bytes that are not UTF-8 are read as Western Windows writes them, or else give `UNDECODED`.
    """
    data = read_bytes(path, limit)
    text = _decoded(data, _encoding(data)).rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path} is not plain text in one encoding. Save it as UTF-8 text.")
    if not text.strip():
        raise InputError(f"{path} is empty. Save its content again.")
    return text


def _decoded(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = data.decode(encoding, errors).translate(_LEGACY)
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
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
