"""A run as its user sees it: progress, and what the jobs say. The rest goes to Snakemake's log."""

import io
import logging
import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_PAUSE = 10  # seconds between lines of progress, away from a terminal


class Watch(logging.Filter):
    """Sees each of Snakemake's log records, and each line that a job writes to stderr."""

    def __init__(self, console: Console) -> None:
        columns = TextColumn("Jobs"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self.bar = Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False)
        self.task = self.bar.add_task("", total=None)
        self.console, self.shown = console, time.monotonic()
        self.chatter = io.StringIO()
        self.said = set[str]()
        self.failed = dict[str, None]()  # the logs of jobs that failed

    def filter(self, record: logging.LogRecord) -> bool:
        event, facts = getattr(record, "event", None), vars(record)
        if event == "run_info":
            self.advance(0, facts["stats"]["total"])
        elif event == "progress":
            self.advance(facts["done"], facts["total"])
        elif event == "job_error":
            self.failed |= dict.fromkeys(facts["log"])
        elif event == "group_error":
            self.failed |= {log: None for job in facts["job_error_info"] for log in job["log"]}
        elif str(record.msg).startswith("Nothing to be done"):
            self.say("Everything is up to date.")
        elif str(record.msg).startswith(("Terminating processes", "Will exit after")):
            self.say("Stopping.")
        return True

    def advance(self, done: int, total: int) -> None:
        self.bar.update(self.task, completed=done, total=total)
        if self.console.is_terminal:
            self.bar.start()
        elif done in (0, total) or time.monotonic() > self.shown + _PAUSE:
            self.shown = time.monotonic()
            self.say(f"{done} of {total} jobs done")

    def say(self, line: str) -> None:
        # The jobs of a sweep often have the same thing to say.
        if line not in self.said or not line.startswith(("Notice: ", "Error: ")):
            self.said.add(line)
            self.console.out(line, highlight=False)

    def relay(self, pipe: int) -> None:
        """Pass on what the jobs say, but for the traces that Ctrl-C draws from them."""
        trace = ""
        with os.fdopen(pipe, encoding="utf-8", errors="replace") as lines:
            for line in lines:
                if line.startswith("Traceback (") or (trace and line.startswith(" ")):
                    trace += line
                    continue
                if not line.startswith("KeyboardInterrupt"):
                    self.say((trace + line).rstrip("\n"))
                trace = ""

    def failure(self) -> str:
        """Why the run failed, as far as that has not been said."""
        for log in self.failed:
            with suppress(OSError):  # a job on a cluster speaks only through its log
                text = Path(log).read_text(encoding="utf-8", errors="replace")
                for line in re.findall("^Error: .*", text, re.M):
                    self.say(line)
        ending = "The run stopped. Finished jobs are kept, and the same command resumes it."
        if "Stopping." in self.said or any(line.startswith("Error: ") for line in self.said):
            return ending
        return "\n".join([*self.chatter.getvalue().strip().splitlines()[-30:], ending])


@contextmanager
def watched() -> Iterator[Watch]:
    """Jobs inherit descriptor 2, which becomes a pipe. Snakemake itself writes to sys.stderr."""
    sys.stderr.flush()
    with os.fdopen(os.dup(2), "w", encoding="utf-8", errors="replace") as screen:
        watch, logger = Watch(Console(file=screen)), logging.getLogger("snakemake.logging")
        # What a job prints would tear the bar, if that is on the same terminal.
        saved = {fd: os.dup(fd) for fd in ([1, 2] if os.isatty(1) and os.isatty(2) else [2])}
        out, into = os.pipe()
        for fd in saved:
            os.dup2(into, fd)
        os.close(into)
        reader = threading.Thread(target=watch.relay, args=[out], daemon=True)
        reader.start()
        logger.addFilter(watch)
        try:
            with redirect_stderr(watch.chatter):
                yield watch
        finally:
            logger.removeFilter(watch)
            for fd, original in saved.items():
                os.dup2(original, fd)
                os.close(original)
            reader.join(timeout=2)
            if watch.bar.live.is_started:
                watch.bar.stop()
            watch.console = Console(stderr=True)
