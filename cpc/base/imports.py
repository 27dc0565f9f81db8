"""Keeping libraries from importing heavy optional ones, which would dominate a short job."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without(package: str) -> Iterator[None]:
    """Inside, `package` seems not to be installed, unless it is imported already."""

    class Absent:
        def find_spec(self, name: str, *_: object) -> None:
            if name == package:
                raise ModuleNotFoundError(f"No module named {name!r}", name=name)

    sys.meta_path.insert(0, finder := Absent())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
