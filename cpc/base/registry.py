"""Registries name their entries as text, so that listing them imports nothing."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def resolve(entry: str) -> Callable[..., Any]:
    """The function named by `package.module:function`."""
    module, name = entry.split(":")
    function: Callable[..., Any] = getattr(import_module(module), name)
    return function
