"""`cpc write-off`."""

from pathlib import Path
from typing import Annotated

import typer


def write_off(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The device's folder in results/hardware.")
    ],
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...", help="The ids of the jobs.")],
) -> None:
    """Give up on IBM jobs whose shots are lost.

    The next run of the study buys those shots again. The jobs still count against its budget.
    """
    from cpc.hardware.jobs import give_up
    from cpc.hardware.store import Store

    give_up(Store(folder.resolve()), jobs)
    print(f"Wrote off {', '.join(jobs)}. The next run of the study buys the missing shots again.")
