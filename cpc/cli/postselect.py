"""`cpc postselect`."""

from pathlib import Path
from typing import Annotated

import typer


def postselect(
    decoding: Annotated[
        Path, typer.Argument(metavar="DECODING", help="The decoding.json from `cpc protect`.")
    ],
    counts: Annotated[
        Path,
        typer.Argument(
            metavar="COUNTS", help="Counts or shots of all registers, as text or arrays."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the kept counts there, as JSON.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Keep the measured shots that pass the checks.

    Gives the counts over your own registers, as the unchecked circuit would, and the acceptance.
    """
    from cpc.cli.kept import keep

    kept = keep(decoding, counts, out)
    print(kept.as_json() if as_json else kept.as_text())
