"""`cpc clean`."""

from contextlib import chdir, nullcontext
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from cpc.base.errors import InputError


def clean(
    studies: Annotated[
        list[Path] | None,
        typer.Argument(metavar="STUDY.yaml", help="More study files whose cache is to stay."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Only report.")] = False,
    directory: Annotated[
        Path, typer.Option("--directory", "-d", metavar="DIR", help="The folder with results/.")
    ] = Path(),
) -> None:
    """Remove cached tables that no current study uses.

    The current studies are the paper's, and those of every file that has run in this folder, as
    the file is now. Results, calibrations and paid shots are never touched.
    """
    from cpc.workflow.plan.task import CACHE
    from cpc.workflow.run.clean import find_unused
    from cpc.workflow.run.lock import alone

    if not (directory / "results").is_dir():
        raise InputError(f"{directory.absolute()} has no results/. Clean where a study has run.")
    given = [path.absolute() for path in studies or ()]
    with chdir(directory), nullcontext() if dry_run else alone():
        unused = find_unused(given)
        sizes = {table: table.stat().st_size for table in unused.tables}
        if not dry_run:
            unused.remove()
    for folder, tables in groupby(sizes, lambda table: table.parent):
        print(f"  {directory / folder}: {_amount([sizes[table] for table in tables])}")
    if sizes:
        print(f"{'Would remove' if dry_run else 'Removed'} {_amount(list(sizes.values()))}.")
    else:
        print(f"Nothing in {directory / CACHE} is unused.")
    print(f"Kept {unused.kept:,} for {', '.join([*map(str, unused.files), 'the paper'])}.")
    if unused.strays:
        print(
            f"That includes the cache of {', '.join(unused.strays)}, whose study file is unknown. "
            "To free it, name the file or delete the study's folder in results/, and clean again."
        )


def _amount(sizes: list[int]) -> str:
    return f"{len(sizes):,} table{'s' * (len(sizes) != 1)}, {sum(sizes) / 1e6:,.2f} MB"
