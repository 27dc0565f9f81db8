"""Options that commands declare alike."""

from typing import Any

import typer


def option(metavar: str, text: str) -> Any:
    """An option with its help. The values `P` and `X` are numbers."""
    parser = _number if metavar in ("P", "X") else None
    return typer.Option(metavar=metavar, help=text, parser=parser)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no number. Write it like 0.001 or 1e-3.") from None
