"""Registries name their entries as text, so that listing them imports nothing."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any

Call = tuple[Any, ...]
"""A function's name, as `module:function`, and then its arguments."""


def resolve(entry: str) -> Callable[..., Any]:
    """The function named by `package.module:function`."""
    module, name = entry.split(":")
    function: Callable[..., Any] = getattr(import_module(module), name)
    return function


def call_each(calls: Iterable[Call]) -> None:
    """Call functions by name, so that only the process that runs them has to import them."""
    for name, *arguments in calls:
        resolve(name)(*arguments)
