"""Results as JSON, or as Python prints them."""

import re
from pathlib import Path
from typing import Any

from cpc.base.errors import InputError
from cpc.base.text import parse_json
from cpc.shots.outcomes import UNORDERED

_COMMENT = re.compile(r"^[ \t]*(#|//|```).*", re.M)
# Where the data begins. A label may have brackets of its own, as in "Out[3]:".
_OPENING = re.compile(
    r"""\{\s*(["'\u2018(}]|np\.|\d+\s*:)|\[\s*(["'{\[(]|np\.|\d+\s*,)|^\[\s*\d*\s*\]$""",
    re.M,
)
_PYTHON: dict[str, Any] = {
    r"\bnp\.\w+\(([^()]*)\)": r"\1",
    r"\barray\((\[[^()]*\])[^()]*\)": r"\1",
    r"\bCount(?:s|er)\((\{[^()]*\})\)": r"\1",
    "'": '"',
    r'"(\s+)"(?=[01])': r'",\1"',  # NumPy prints no commas
    r"(?<=[{,])(\s*)(0|[1-9]\d{0,999})(?=\s*:)": lambda key: f'{key[1]}"{int(key[2]):#x}"',
    r'\(("[^()"]*",\s*[^()"]*)\)': r"[\1]",
    r",(?=\s*[]}])": "",
    r"\b(True|False)\b": lambda word: word[0].lower(),
    r"\bNone\b": "null",
}


def read_printed(text: str, path: Path) -> Any:
    """The JSON or printed Python in a text, without any label. None if there is neither."""
    if "{" not in text and "[" not in text:
        return None
    text = _COMMENT.sub("", text).replace("\u201c", '"').replace("\u201d", '"')
    if not (opening := _OPENING.search(text)):
        return None
    before, text = text[: opening.start()], text[opening.start() :]
    if re.search(r'[,;\t]"?$', before):
        return None  # a cell of a table
    # Blank lines stand for the label, so that a fault is reported on its own line.
    end = max(text.rfind("}"), text.rfind("]")) + 1
    text = "\n" * before.count("\n") + text[: end or None]
    if re.search(r"\{\s*\(|\[\[[01] [01]", text):
        raise InputError(UNORDERED)
    if '"' not in text:
        text = text.replace("\u2018", "'").replace("\u2019", "'")
        for pattern, plain in _PYTHON.items():
            text = re.sub(pattern, plain, text)
    # One object on each line is a table as pandas writes it, or several circuits.
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(line.count("{") == line.count("}") > 0 for line in lines):
        each = (line[line.index("{") : line.rindex("}") + 1] for line in lines)
        if not text.lstrip().startswith("["):
            return parse_json(f"[{','.join(each)}]", path)
    return parse_json(text, path)
