"""Expanding the lists and ranges of a study into single values."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, product
from typing import Any

from cpc.base.errors import InputError, whole_number
from cpc.study.document import Document, Keys
from cpc.study.schema import LIST_KEYS


def count(value: Any, keys: Keys, document: Document) -> int:
    """How many values `expand` gives, without making them."""
    if (options := _options(value, keys, document)) is not None:
        if isinstance(options, range):
            return len(options)
        return sum(count(option, keys, document) for option in options)
    if isinstance(value, dict):
        return math.prod(count(item, (*keys, key), document) for key, item in value.items())
    return 1


def expand(value: Any, keys: Keys, document: Document) -> Iterator[Any]:
    """Every combination, with later keys changing faster."""
    if (options := _options(value, keys, document)) is not None:
        return chain.from_iterable(expand(option, keys, document) for option in options)
    if isinstance(value, dict):
        axes = [expand(item, (*keys, key), document) for key, item in value.items()]
        return (dict(zip(value, values, strict=True)) for values in product(*axes))
    return iter([value])


def _options(value: Any, keys: Keys, document: Document) -> Sequence[Any] | None:
    if isinstance(value, list):
        if keys[-1] in LIST_KEYS and not any(isinstance(item, list) for item in value):
            return None
        if not value:
            raise document.error(keys, "The list is empty. Give at least one value.")
        return value
    if not isinstance(value, dict) or not {"from", "to"} & set(value):
        return None
    try:
        if not {"from", "to"} <= set(value) <= {"from", "to", "step"}:
            raise InputError(f"A range has `from`, `to` and perhaps `step`, not {list(value)}.")
        first = whole_number("`from`", value["from"], 0, 2**62)
        last = whole_number("`to`", value["to"], first, 2**62)
        span = range(first, last + 1, whole_number("`step`", value.get("step", 1), 1))
    except InputError as error:
        raise document.error(keys, str(error)) from None
    return [list(span[: 10**4])] if keys[-1] in LIST_KEYS else span
