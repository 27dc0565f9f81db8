"""The code of an OpenQASM file, without its comments and with what it includes.

Nothing here imports Qiskit, since the workflow follows includes each time that it plans.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cpc.base.errors import InputError
from cpc.base.limits import MAX_FILE_BYTES
from cpc.base.text import find_file, read_text

_STANDARD_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.S)
_INCLUDE = re.compile(r"""include\s*["']([^"'\n]+)["']\s*;""", re.I)
_MOST_INCLUDES = 100


def uncommented(text: str, file: Path) -> str:
    def blank(found: re.Match[str]) -> str:
        if found[0].startswith("/*") and not found[0][2:].endswith("*/"):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{file}, line {line}: the comment never ends. Close it with */.")
        return found[0] if found[0].startswith('"') else " " + "\n" * found[0].count("\n")

    return _COMMENT.sub(blank, text)


def with_includes(code: str, file: Path, read: Callable[[Path], str] = read_text) -> str:
    """The user's own includes, each on the line that names it, so that line numbers stay true."""
    at, included = 0, 0
    while found := _INCLUDE.search(code, at):
        at = found.start() + 1
        if found[1].lower() in _STANDARD_INCLUDES:
            inner = f'include "{found[1].lower()}";'
        else:
            if (included := included + 1) > _MOST_INCLUDES or len(code) > MAX_FILE_BYTES:
                raise InputError(f"{file} includes too much, or itself. Make it one file.")
            if not (path := find_file(file.parent, found[1])).is_file():
                line = code.count("\n", 0, at) + 1
                raise InputError(f"{file}, line {line}: there is no {path}. Put that file there.")
            inner = " " + uncommented(read(path), path).replace("\n", " ")
        if inner != found[0]:
            code = code[: found.start()] + inner + code[found.end() :]
    return code


def included_files(file: Path) -> list[Path]:
    """The other files that reading `file` opens, up to the first mistake if it has one."""
    opened = dict[Path, None]()

    def read(path: Path) -> str:
        opened[path] = None
        return read_text(path)

    with suppress(InputError):
        with_includes(uncommented(read_text(file), file), file, read)
    return list(opened)
