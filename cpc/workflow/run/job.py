"""A worker process, which runs the jobs that `workers` sends it, one after another.

Each job arrives as a line on standard input. The worker answers `DONE` on standard error, or says
why the job failed and ends.
"""

import errno
import gc
import json
import sys
import traceback
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpc.base.errors import InputError, Notice
from cpc.base.registry import resolve
from cpc.workflow.plan.task import STAGES, Task
from cpc.workflow.run.lock import as_job

DONE = "\0done\n"


def serve() -> None:
    warnings.simplefilter("always", Notice)  # each job's log has its own notices
    for line in sys.stdin:
        task, threads, log = json.loads(line)
        with as_job():
            _run(replace(Task.from_json(task), threads=threads), Path(log))
        sys.stdout.flush()
        sys.stderr.write(DONE)


def _run(task: Task, path: Path) -> None:
    """Notices and errors go to the log at `path` and to the terminal."""
    said = set[str]()
    with path.open("w", encoding="utf-8") as log:

        def say(message: str) -> None:
            if message not in said:
                said.add(message)
                print(message, file=log, flush=True)
                print(message, file=sys.stderr)

        def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            say(f"{'Notice' if category is Notice else category.__name__}: {message}")

        warnings.showwarning = show
        try:
            gc.collect()
            stage = resolve(STAGES[task.rule])
            gc.freeze()  # what is imported lives to the end, so no collection need walk it
            stage(task)
            return
        except InputError as error:
            say(f"Error: {error}")
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            remedy = "Free some space" if full else "Mend that"
            say(f"Error: cannot make {task.output}: {error}. {remedy} and run again.")
        except Exception as error:
            log.write(traceback.format_exc())
            say(f"Error: a fault in cpc itself, {error!r:.200}. Its trace is in {path}.")
    sys.exit(1)


if __name__ == "__main__":
    try:
        serve()
    except (KeyboardInterrupt, BrokenPipeError):  # the run was stopped, and says so itself
        sys.exit(1)
