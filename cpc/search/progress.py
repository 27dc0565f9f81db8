"""A progress bar for searches, shown only to someone who is watching."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

interrupted = threading.Event()
"""While this is set, every search ends at once with the best that it has found."""


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[..., None]]:
    """Yields `advance(steps=1)`. The bar goes to stderr, if that is a terminal, and is erased."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda steps=1: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps=1: bar.advance(task, steps)
