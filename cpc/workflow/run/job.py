"""What every script does around its stage."""

import errno
import gc
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from cpc.base.errors import InputError, Notice
from cpc.base.imports import without
from cpc.workflow.plan.task import Task
from cpc.workflow.run.lock import join_as_job


def run(stage: Callable[[Task], None], snakemake: Any) -> None:
    """Run `stage` on the job's task. Notices and errors go to the log and to the terminal."""
    join_as_job()
    gc.freeze()  # what is imported lives to the end, so no collection need walk it
    with without("pandas"):
        pa.array([])  # PyArrow looks for pandas once, and that would be half of a small job
    task = replace(Task.from_json(snakemake.params.task), threads=snakemake.threads)
    said = set[str]()
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log:

        def say(message: str) -> None:
            if message not in said:
                said.add(message)
                print(message, file=sys.stderr)
                print(message, file=log, flush=True)

        def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            say(f"{'Notice' if category is Notice else category.__name__}: {message}")

        warnings.showwarning = show
        try:
            stage(task)
        except InputError as error:
            say(f"Error: {error}")
            sys.exit(1)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            remedy = "Free some space" if full else "Mend that"
            say(f"Error: cannot make {task.output}: {error}. {remedy} and run again.")
            sys.exit(1)
        except Exception:
            log.write(traceback.format_exc())
            raise
