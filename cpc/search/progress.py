"""Progress bars for searches, shown only to someone who is watching, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

interrupted = threading.Event()
"""While this is set, every search ends at once with the best that it has found."""


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[..., None]]:
    """Yields `advance(steps=1)`. The bar goes to stderr, if that is a terminal, and is erased.

    A bar that opens inside another is shown beneath it.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda steps=1: None
        return
    from rich.progress import Progress

    with Progress(console=_console(), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps=1: bar.advance(task, steps)


@cache
def _console() -> "Console":
    from rich.console import Console

    return Console(stderr=True)


@contextmanager
def interruptible() -> Iterator[None]:
    """Inside, a first Ctrl-C sets `interrupted`, and only a second raises KeyboardInterrupt."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupted.set()

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupted.clear()
