"""A device's qubits and couplers, with chains marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.sparse.csgraph import breadth_first_order, shortest_path

from cpc.base.arrays import Floats, Ints
from cpc.plots import style

CHAIN_COLOURS = [style.PALETTE[i] for i in (8, 9, 4, 2, 1)]


def draw_device(axes: Axes, edges: Ints, chains: Sequence[Sequence[int]]) -> None:
    """Earlier chains are drawn wider, so that shared stretches show every colour."""
    places = positions(edges)
    axes.add_collection(LineCollection(list(places[edges]), colors="0.7", linewidths=1, zorder=1))
    for number, chain in enumerate(chains):
        colour, width = CHAIN_COLOURS[number % len(CHAIN_COLOURS)], 22 - 12 * number / len(chains)
        x, y = places[list(chain)].T
        axes.plot(x, y, color=colour, linewidth=width, zorder=0, solid_capstyle="round")
    axes.scatter(
        places[:, 0], places[:, 1], 150, color="white", edgecolors="0.5", linewidths=0.6, zorder=2
    )
    for qubit, (x, y) in enumerate(places):
        axes.text(x, y, str(qubit), fontsize=5.5, ha="center", va="center_baseline")
    axes.set_axis_off()


def positions(edges: Ints) -> Floats:
    """IBM numbers qubits row by row. Any other graph is laid out by its distances."""
    size = int(edges.max()) + 1
    joined = np.zeros((size, size), dtype=np.bool_)
    joined[edges[:, 0], edges[:, 1]] = True
    places = np.zeros((size, 2))
    order, parents = breadth_first_order(joined, 0, directed=False)
    for qubit in order[1:]:
        step = qubit - parents[qubit]
        places[qubit] = places[parents[qubit]] + (
            (step, 0) if abs(step) == 1 else (0, -np.sign(step))
        )
    lengths = np.abs(places[edges[:, 0]] - places[edges[:, 1]]).sum(axis=1)
    if len(np.unique(places, axis=0)) == size and (lengths == 1).all():
        return places
    squares = np.minimum(shortest_path(joined, directed=False), size / 4) ** 2
    centre = np.eye(size) - 1 / size
    return np.linalg.eigh(-centre @ squares @ centre)[1][:, :-3:-1]
