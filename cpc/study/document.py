"""A YAML file as plain values, with the line of every key.

PyYAML's own reading would take 1e-3 as text and `no` as false, and drop a repeated key silently.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from cpc.base.errors import InputError
from cpc.base.limits import MAX_NESTING, MAX_STUDY_BYTES
from cpc.base.text import read_text
from cpc.study.fields import plain_name

Keys = tuple[str, ...]
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.A)
_AMBIGUOUS = re.compile(r"[-+]?\d+(,\d+)+(e[-+]?\d+)?|0\d+(e[-+]?\d+)?|[1-9]\d{0,2}(\.000)+", re.I)
_CUT = re.compile(r"[1-9],\d+e-\d+", re.I)
_COMMA = "Write numbers with a decimal point and no commas, as in 0.001 or 1e6."
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LONGEST = 400  # characters of a message, which may quote a whole section


@dataclass
class Document:
    path: Path
    data: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)

    def error(self, keys: Iterable[object], message: str) -> InputError:
        """An error that names this file, the key, and the line of it or of its nearest parent."""
        names = tuple(map(str, keys))
        found = (self.lines.get(_plain(names[:i])) for i in range(len(names), 0, -1))
        line = next(filter(None, found), None)
        place = [str(self.path), line and f"line {line}", ".".join(names)[:_LONGEST]]
        if len(message) > _LONGEST:
            message = f"{message[: _LONGEST // 2]} ... {message[-_LONGEST // 2 :]}"
        return InputError(f"{', '.join(str(part) for part in place if part)}: {message}")


def _plain(keys: Keys) -> Keys:
    return tuple(map(plain_name, keys))


def read_document(path: Path) -> Document:
    document, text = Document(path), read_text(path, MAX_STUDY_BYTES)
    try:
        depth = 0
        for event in yaml.parse(text, _LOADER):  # the composer's stack would overflow
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_NESTING:
                raise document.error((), "Its brackets are nested too deeply. Flatten them.")
        if (root := yaml.compose(text, _LOADER)) is None:
            raise document.error((), "It holds only comments. List studies under `studies:`.")
        document.data = _Reader(document).value(root, ())
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_fault(error, text.split(chr(10)))}") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not readable YAML. Save it as plain text.") from None
    return document


def _fault(error: yaml.MarkedYAMLError, lines: list[str]) -> str:
    marks = [mark.line for mark in (error.context_mark, error.problem_mark) if mark]
    # An unclosed bracket or quote is noticed lines after it opens.
    opened = re.search("flow|quoted|simple key", error.context or "")
    at = min(marks[0] if opened else marks[-1], len(lines) - 1)
    remedy = "Check the brackets, colons and indents there."
    if "\t" in lines[at]:
        remedy = "Use spaces, not tabs."
    elif lines[at].startswith("```"):
        remedy = "Remove the lines with ```, which are Markdown."
    elif "\\" in lines[at]:
        remedy = "Write paths with /, or without double quotes."
    elif "document" in (error.problem or ""):
        remedy = "Remove the `---`, and list all studies under one `studies:`."
    return f"line {at + 1}: {error.problem}. {remedy}"


def scalar(text: str) -> Any:
    """What an unquoted word means."""
    if not _NUMBER.fullmatch(text) or len(text) > 100:
        return _WORDS.get(text.lower(), text)
    digits = text.replace("_", "")
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits)


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document, self.budget = document, MAX_STUDY_BYTES // 2

    def value(self, node: yaml.Node, keys: Keys, depth: int = 0) -> Any:
        self.budget -= 1
        if self.budget < 0 or depth > MAX_NESTING:
            raise self.document.error((), "Its aliases expand too far. Write fewer values.")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, keys, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return self.sequence(node, keys, depth + 1)
        text = node.value
        # In brackets a comma splits 0,001 into 0 and 001. And 100.000 may mean 100,000.
        if _AMBIGUOUS.fullmatch(text):
            raise self.document.error(keys, f"{text!r} is not a plain number. {_COMMA}")
        return (
            text if getattr(node, "style", None) and not _NUMBER.fullmatch(text) else scalar(text)
        )

    def sequence(self, node: yaml.SequenceNode, keys: Keys, depth: int) -> list[Any]:
        for first, second in pairwise(node.value):
            joined = first.end_mark.index + 1 == second.start_mark.index
            scalars = isinstance(first.value, str) and isinstance(second.value, str)
            if joined and scalars and _CUT.fullmatch(text := f"{first.value},{second.value}"):
                raise self.document.error(
                    keys, f"{text!r} may be one number or two. {_COMMA} Put a space between two."
                )
        items = [self.value(item, keys, depth) for item in node.value]
        seen = Counter(key for item in items if isinstance(item, dict) for key in item)
        for key in (key for key, times in seen.items() if times > 1):
            self.document.lines.pop(_plain((*keys, key)), None)  # it has no one line
        return items

    def mapping(self, node: yaml.MappingNode, keys: Keys, depth: int) -> dict[str, Any]:
        inherited, own = dict[str, Any](), dict[str, Any]()
        for key, item in node.value:
            name = key.value if isinstance(key, yaml.ScalarNode) else "?"
            if name == "<<":
                parents = self.value(item, keys, depth)
                for parent in parents if isinstance(parents, list) else [parents]:
                    if not isinstance(parent, dict):
                        raise self.document.error(keys, "`<<` takes a mapping. Give it one.")
                    inherited = parent | inherited
                continue
            self.document.lines[_plain((*keys, name))] = key.start_mark.line + 1
            if name in own:
                raise self.document.error((*keys, name), "This key is repeated. Keep one.")
            if item.value == "" and _NUMBER.fullmatch(name):
                raise self.document.error(keys, f"A comma cuts off {name!r}. {_COMMA}")
            if item.value == "" and len(keys) > 1 and ":" not in name:
                raise self.document.error((*keys, name), "It has no value. Give one, or remove it.")
            own[name] = self.value(item, (*keys, name), depth)
        return inherited | own
