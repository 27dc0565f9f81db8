"""A YAML file as plain values, with the line of every key.

PyYAML's own reading would take 1e-3 as text and `no` as false, and drop a repeated key silently.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from cpc.base.errors import InputError
from cpc.base.limits import MAX_POINTS
from cpc.base.text import read_text

Keys = tuple[str, ...]
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.A)
_COMMA = "Write numbers with a decimal point and no commas, as in 0.001 or 1e6."


@dataclass
class Document:
    path: Path
    data: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)

    def error(self, keys: Iterable[object], message: str) -> InputError:
        """An error that names this file, the key, and the line of it or of its nearest parent."""
        names = tuple(map(str, keys))
        known = [self.lines[names[:i]] for i in range(len(names) + 1) if names[:i] in self.lines]
        place = [str(self.path), *(f"line {n}" for n in known[-1:]), ".".join(names)]
        return InputError(f"{', '.join(filter(None, place))}: {message}")


def read_document(path: Path) -> Document:
    document = Document(path)
    try:
        root = yaml.compose(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        document.data = None if root is None else _Reader(document).value(root, ())
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}. Mend the YAML there.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not readable YAML. Save it as plain text.") from None
    return document


def scalar(text: str) -> Any:
    """What an unquoted word means."""
    if not _NUMBER.fullmatch(text) or len(text) > 100:
        return _WORDS.get(text.lower(), text)
    digits = text.replace("_", "")
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits)


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document, self.budget = document, 2 * MAX_POINTS

    def value(self, node: yaml.Node, keys: Keys) -> Any:
        self.budget -= 1
        if self.budget < 0:
            raise self.document.error((), "Its aliases expand too far. Write fewer values.")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, keys)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, keys) for item in node.value]
        if getattr(node, "style", None):
            return node.value
        # In brackets a comma splits 0,001 into 0 and 001.
        if re.fullmatch(r"[-+]?\d+(,\d+)+(e[-+]?\d+)?|0\d+", node.value, re.I):
            raise self.document.error(keys, f"{node.value!r} is not a number. {_COMMA}")
        return scalar(node.value)

    def mapping(self, node: yaml.MappingNode, keys: Keys) -> dict[str, Any]:
        inherited, own = dict[str, Any](), dict[str, Any]()
        for key, item in node.value:
            name = key.value if isinstance(key, yaml.ScalarNode) else "?"
            if name == "<<":
                parents = self.value(item, keys)
                for parent in parents if isinstance(parents, list) else [parents]:
                    if not isinstance(parent, dict):
                        raise self.document.error(keys, "`<<` takes a mapping. Give it one.")
                    inherited = parent | inherited
                continue
            self.document.lines[*keys, name] = key.start_mark.line + 1
            if name in own:
                raise self.document.error((*keys, name), "This key is repeated. Keep one.")
            if item.value == "" and _NUMBER.fullmatch(name):
                raise self.document.error(keys, f"A comma cuts off {name!r}. {_COMMA}")
            own[name] = self.value(item, (*keys, name))
        return inherited | own
