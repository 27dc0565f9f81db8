"""One look for every figure. A kind of check has the same colour wherever it appears."""

from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from numpy.typing import NDArray

PALETTE = sns.color_palette("colorblind").as_hex()
KIND_COLOURS = {
    "one_sided": PALETTE[0],
    "two_sided": PALETTE[3],
    "flagged": PALETTE[2],
    "readout": PALETTE[1],
    "spacetime": PALETTE[4],
}
NEUTRAL = "0.35"
"""For the paper's own values, unchecked circuits and legend samples."""
CONNECTIVITY_MARKERS = {"all_to_all": "o", "line": "s"}
CONNECTIVITY_LINES = {"all_to_all": "-", "line": "--"}
LABELS = {
    "one_sided": "one-sided",
    "two_sided": "two-sided",
    "all_to_all": "all-to-all",
    "checks": "Checks",
    "qubits": "Payload qubits",
    "logical_error": "Logical error rate",
    "postselection": "Post-selection rate",
    "two_qubit": "Two-qubit error ε",
    "sample": "simulation",
    "markov": "Markov model",
    "transitions": "model from measured matrices",
}


def label(name: object) -> str:
    return LABELS.get(str(name), str(name).replace("_", " "))


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def shades(count: int, kind: str | None = None) -> list[Any]:
    """Colours for an ordered setting, light to dark: shades of the kind's colour, if given."""
    if kind is None:
        return list(sns.color_palette("crest", count))
    colour = KIND_COLOURS[kind]
    ramp = sns.blend_palette([sns.light_palette(colour, 5)[2], colour, "0.1"], as_cmap=True)
    return [ramp(at) for at in np.linspace(0, 0.85, count)] if count > 1 else [colour]


def use_style() -> None:
    mpl.use("agg")
    sns.set_theme(
        context="paper",
        style="ticks",
        palette=PALETTE,
        font_scale=1.1,
        rc={
            "axes.grid": True,
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "grid.color": "0.92",
            "legend.frameon": False,
            "lines.markersize": 4,
            "savefig.dpi": 150,
        },
    )


def panels(
    rows: int, columns: int, size: tuple[float, float] = (4.0, 3.3), **options: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure and its axes by row and column, each `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)
