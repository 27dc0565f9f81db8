"""Tables for a terminal. They are plain text, so that no width of window cuts a number."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with the first column set left and the others right.

    >>> aligned([["kind", "checks"], ["flagged", "4"]])
    ['kind     checks', 'flagged       4']
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
