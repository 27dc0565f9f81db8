"""A device's qubits and couplers, with some of them marked."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from cpc.base.arrays import Floats, Ints
from cpc.circuit.circuit import FIRST, NONE, PART, SECOND, Part
from cpc.compile.compiled import Compiled
from cpc.noise.device import Device
from cpc.plots import style

CHAIN_COLOURS = [style.PALETTE[i] for i in (8, 9, 4, 2, 1)]
_PITCH = 0.36  # inches between neighbouring qubits
_NUMBERS, _DIGIT_WIDTH = 5.5, 0.636  # their size in points, and the share of it that a digit takes


class Mark(NamedTuple):
    """Qubits and couplers that share a colour and an entry in the legend."""

    label: str
    colour: Any
    qubits: Sequence[int] = ()
    couplers: Sequence[Sequence[int]] = ()


def plot_layout(checked: Compiled, device: Device, title: str, path: Path) -> None:
    """Draw where a circuit that is compiled for the device lies on it."""
    ops = checked.circuit.ops
    ops = ops[ops[:, SECOND] != NONE]
    pairs, own = ops[:, FIRST : SECOND + 1], ops[:, PART] == Part.PAYLOAD
    data = {checked.starts[wire] for wire in checked.payload.inputs if wire != NONE}
    ancillas = set(pairs.ravel().tolist()) - set(checked.starts)
    passed = sorted(set(checked.starts) - data)
    marks = [
        Mark("ancillas and their gates", style.PALETTE[1], sorted(ancillas), pairs[~own].tolist()),
        Mark("used in routing", style.PALETTE[9], passed),
        Mark(
            "data at the start, and its gates", style.PALETTE[0], sorted(data), pairs[own].tolist()
        ),
    ]
    style.save_quickly(device_figure(device, marks, title), path)


def device_figure(device: Device, marks: Sequence[Mark], title: str) -> Figure:
    """The device with a legend. Later marks cover earlier ones, and what is dead is dotted."""
    style.use_style()
    width, height = np.ptp(positions(device.edges, device.num_qubits), axis=0) * _PITCH
    figure, [[axes]] = style.panels(1, 1, (max(width + 0.6, 5.5), height + 1))
    dead = device.links[device.edges[:, 0], device.edges[:, 1]] < 0
    draw_device(axes, device.edges, marks=marks, size=device.num_qubits, dead=dead)
    axes.set_aspect("equal", adjustable="datalim")
    handles = [
        Line2D(
            [],
            [],
            color=mark.colour,
            label=mark.label,
            lw=3 * bool(len(mark.couplers)),
            marker="o" if len(mark.qubits) else "",
            ms=9,
        )
        for mark in marks
        if len(mark.qubits) or len(mark.couplers)
    ]
    handles += [Line2D([], [], color="0.7", ls=":", label="out of order")] * bool(dead.any())
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=2)
    figure.suptitle(style.literal(title), x=0.01, ha="left", fontsize="medium", wrap=True)
    return figure


def draw_device(
    axes: Axes,
    edges: Ints,
    chains: Sequence[Sequence[int]] = (),
    *,
    marks: Sequence[Mark] = (),
    size: int = 0,
    dead: Any = False,
) -> None:
    """Earlier chains are drawn wider, so that shared stretches show every colour."""
    places, dead = positions(edges, size), np.broadcast_to(dead, len(edges))

    def join(pairs: Any, **look: Any) -> None:
        ends = np.unique(np.sort(np.array(pairs, dtype=np.int64).reshape(-1, 2)), axis=0)
        axes.add_collection(LineCollection(list(places[ends]), zorder=1, **look))

    join(edges[~dead], colors="0.7", linewidths=1)
    join(edges[dead], colors="0.7", linewidths=1, linestyles=":")
    for number, chain in enumerate(chains):
        colour, width = CHAIN_COLOURS[number % len(CHAIN_COLOURS)], 22 - 12 * number / len(chains)
        x, y = places[list(chain)].T
        axes.plot(x, y, color=colour, linewidth=width, zorder=0, solid_capstyle="round")
    fills = np.ones((len(places), 3))
    for mark in marks:
        join(mark.couplers, colors=mark.colour, linewidths=3)
        fills[list(mark.qubits)] = to_rgb(mark.colour)
    axes.scatter(places[:, 0], places[:, 1], 150, fills, edgecolors="0.5", linewidths=0.6, zorder=2)
    _number(axes, places, np.where(fills @ (0.3, 0.6, 0.1) < 0.5, "white", "0.15").tolist())
    axes.set_axis_off()


def _number(axes: Axes, places: Floats, inks: list[str]) -> None:
    """The qubits' numbers as outlines, since so many texts would take longer than all the rest."""
    digits = [TextPath((0, 0), str(digit), size=_NUMBERS) for digit in range(10)]
    width, height, outlines = _DIGIT_WIDTH * _NUMBERS, digits[1].vertices[:, 1].max(), []
    for name in map(str, range(len(places))):
        shifts = ((width * (at - len(name) / 2), -height / 2) for at in range(len(name)))
        parts = (
            digits[int(digit)].transformed(Affine2D().translate(*shift))
            for digit, shift in zip(name, shifts, strict=True)
        )
        outlines.append(Outline.make_compound_path(*parts))
    numbers = PathCollection(
        outlines,
        sizes=[1],
        offsets=places,
        offset_transform=axes.transData,
        transform=Affine2D(),
        facecolors=inks,
        linewidths=0,
        zorder=3,
    )
    axes.add_collection(numbers, autolim=False)


def positions(edges: Ints, size: int = 0) -> Floats:
    """IBM numbers qubits row by row. Any other graph is laid out by its distances."""
    size = max(size, int(edges.max()) + 1)
    joined = np.zeros((size, size), dtype=np.bool_)
    joined[edges[:, 0], edges[:, 1]] = joined[edges[:, 1], edges[:, 0]] = True
    places, order = np.full((size, 2), np.nan), [0]
    places[0] = 0
    for parent in order:
        for qubit in np.flatnonzero(joined[parent] & np.isnan(places[:, 0])).tolist():
            step = qubit - parent
            places[qubit] = places[parent] + ((step, 0) if abs(step) == 1 else (0, -np.sign(step)))
            order.append(qubit)
    lengths = np.abs(places[edges[:, 0]] - places[edges[:, 1]]).sum(axis=1)
    if len(order) == len(np.unique(places, axis=0)) == size and (lengths == 1).all():
        return places
    return _by_distances(joined)


def _by_distances(joined: Any) -> Floats:
    """Places whose distances come near those in the graph: classical scaling, then SMACOF."""
    from scipy.sparse.csgraph import shortest_path

    size, apart = len(joined), shortest_path(joined, directed=False)
    apart = np.minimum(apart, apart[np.isfinite(apart)].max() + 1)
    centre = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centre @ apart**2 @ centre / 2)
    places: Floats = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)  # parts twins
    weights = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pull = weights * apart / (np.linalg.norm(places[:, None] - places, axis=2) + 1e-9)
        places = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ places
    return places
