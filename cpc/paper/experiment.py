"""What the figures of runs on a device share: instances, the paper's values, and their table."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cpc.plots import style
from cpc.study.curves import FEWEST_ACCEPTED, curve, legend, pooled
from cpc.study.rate_columns import RATES
from cpc.study.results import Results

_PAPER: dict[str, Any] = {
    "marker": "*",
    "markersize": 10,
    "linestyle": "none",
    "markeredgewidth": 0.5,
}
_ORIGINS = {
    "emulator": "EMULATED from the calibration of {}: no device was run",
    "aer": "SIMULATED in Aer from the calibration of {}: no device was run",
    "ibm": "measured on {}",
}


def experiment_rows(results: Results) -> pd.DataFrame:
    """The column `row` tells `instance` from `pooled`, and `chain_number` counts from 1."""
    rates = results.rates[results.rates["engine"] == "hardware"]
    rows = pd.concat([pooled(rates).assign(row="pooled"), rates.assign(row="instance")])
    numbers = pd.factorize(rows["chain"], use_na_sentinel=False)[0] + 1
    return rows.assign(chain_number=numbers).reset_index(drop=True)


def by_chain(data: pd.DataFrame, subject: str, more: Sequence[list[str]] = ()) -> Figure:
    """Both rates for each chain, over a table that begins with the lines `more`."""
    numbers = sorted(set(data[data["row"] == "pooled"]["chain_number"].astype(int)))
    chains = {number: data[data["chain_number"] == number] for number in numbers}
    colours, sizes = size_colours(data), sorted(set(data[data["row"] == "pooled"]["qubits"]))
    lines = [["Payload qubits", *map(str, sizes)], *more]
    for number, rows in chains.items():
        lines += [[f"Chain {number}"], *comparison(rows, sizes)]
    figure, axes = over_table(2, len(chains), lines, sharey="row")
    for i, (y, (number, rows)) in enumerate(product(RATES[::-1], chains.items())):
        rate_panel(axes.flat[i], rows, y, colours, f"({chr(97 + i)}) Chain {number}")
    finish(figure, data, subject)
    return figure


def over_table(
    rows: int, columns: int, lines: Sequence[Sequence[str]], **options: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure with a grid of panels, and under them a table."""
    heights = 3.3 * rows, 0.2 * len(lines) + 0.3
    figure = Figure(figsize=(11, sum(heights) + 0.9), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    title = f"({chr(97 + rows * columns)}) This run  [paper, measured on ibm_washington]"
    text_table(figure.add_subplot(grid[1]), lines, title, 0.25)
    return figure, grid[0].subgridspec(rows, columns).subplots(squeeze=False, **options)


def size_colours(data: pd.DataFrame) -> dict[int, Any]:
    """A size has the same colour in each of the paper's figures."""
    sizes = sorted(set(data["qubits"]))
    return {size: colormaps["viridis_r"](size / max(10, *sizes)) for size in sizes}


def rate_panel(
    axes: Axes, rows: pd.DataFrame, y: str, colours: Mapping[int, Any], title: str
) -> None:
    """For each payload size: faint instances, their pooled rate, and the paper's as stars."""
    axes.set(yscale="log", xlabel=style.label("checks"), ylabel=style.label(y))
    axes.set_title(title)
    axes.locator_params(axis="x", integer=True, steps=[1, 5, 10])
    for place, (size, colour) in enumerate(colours.items(), 1):
        own = rows[(rows["qubits"] == size) & (rows[y] > 0)].sort_values("checks")
        if y == "logical_error":
            own = own[~(own["accepted"] < FEWEST_ACCEPTED)]
        instances, total, paper = (own[own["row"] == r] for r in ("instance", "pooled", "paper"))
        for _, one in instances.groupby("instance"):
            axes.plot(one["checks"], one[y], color=colour, alpha=0.2, linewidth=0.7)
        axes.plot(total["checks"], total[y], color=colour, zorder=3)
        curve(axes, total, y, color=colour, markersize=3)
        # Outside the curves' two ends, where the stars hide neither them nor each other.
        aside = paper["checks"] + 0.25 * place * (2 * (paper["checks"] > 0) - 1)
        axes.plot(aside, paper[y], color=colour, markeredgecolor="w", zorder=4, **_PAPER)


def origin(rows: pd.DataFrame) -> str:
    """Where the shots behind these rows came from."""
    places = rows[["hardware_on", "backend"]].drop_duplicates().to_numpy()
    return "; ".join(_ORIGINS[on].format(style.literal(backend)) for on, backend in places)


def scaling(rows: pd.DataFrame) -> str:
    """How the calibration's noise was scaled for these rows, or nothing if it was not."""
    return " and ".join(
        f"{part} noise times {factor:g}"
        for part in ("gate", "idle", "readout")
        for factor in rows[f"scale_{part}"].unique()
        if factor != 1
    )


def finish(figure: Figure, data: pd.DataFrame, subject: str, *entries: Any) -> None:
    """The title, which says where the shots came from, and the legend."""
    rows = data[data["row"] == "pooled"]
    scaled = f"\nwith {factors}" if (factors := scaling(rows)) else ""
    figure.suptitle(f"{subject}, {origin(rows)}{scaled}", fontweight="bold")
    neutral = {"color": style.NEUTRAL}
    marks: list[tuple[str, dict[str, Any]]] = [
        ("all instances, 95% interval", {**neutral, "marker": "o"}),
        ("one instance", {**neutral, "alpha": 0.3, "linewidth": 0.7}),
        ("paper, on ibm_washington (0 and 15 checks)", {**neutral, **_PAPER}),
    ]
    sizes = [(f"{n} qubits", {"color": c, "linewidth": 4}) for n, c in size_colours(data).items()]
    legend(figure, [*sizes, *marks, *entries], columns=4)


def comparison(rows: pd.DataFrame, sizes: Sequence[int]) -> list[list[str]]:
    """Lines of a table: the first and last rates in percent, with the paper's in brackets."""
    first, last = rows[rows["row"] == "pooled"]["checks"].agg(["min", "max"])
    values = rows[rows["row"] != "instance"].groupby(["row", "checks", "qubits"])
    lines = []
    for y, checks in (("logical_error", first), ("logical_error", last), ("postselection", last)):
        found, line = values[y].first().dropna(), [f"{style.label(y)} (%), {checks} checks"]
        for size in sizes:
            ours, paper = (found.get((row, checks, size)) for row in ("pooled", "paper"))
            line.append(beside(_percent(ours), None if paper is None else _percent(paper)))
        lines.append(line)
    return lines


def beside(ours: str, paper: str | None = None) -> str:
    return ours if paper is None else f"{ours}  [{paper}]"


def text_table(axes: Axes, lines: Sequence[Sequence[str]], title: str, first: float = 0.3) -> None:
    """`first` is the first column's share of the width. A line of one cell is a heading."""
    axes.set(xlim=(0, 1), ylim=(len(lines) - 0.5, -0.5))
    axes.set_title(title)
    axes.set_axis_off()
    step = (1 - first) / max(len(lines[0]) - 1, 1)
    for y, line in enumerate(lines):
        heading = y == 0 or len(line) == 1
        look: dict[str, Any] = {"va": "center", "size": "small", "weight": 700 if heading else 400}
        axes.text(0, y, line[0], **look)
        for column, cell in enumerate(line[1:], 1):
            axes.text(first + column * step, y, cell, ha="right", **look)
        if heading:
            axes.axhline(y + 0.5, color="0.7", linewidth=0.6)


def _percent(rate: float | None) -> str:
    return "none" if rate is None else f"{100 * rate:.{2 if rate >= 0.001 else 3}f}"
