"""Fig. 17. Pauli-Z checks on one permutation of EPR pairs for each size: the logical error with
(a) one-sided and (b) two-sided checks, (c) the post-selection of both, and (d) a table beside the
paper's measurements on ibm_washington. Unless the title says measured, the shots are emulated, with
noise that is fitted to Figs. 15 and 16.
"""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper import experiment
from cpc.paper.measured import measured_rows
from cpc.plots import style
from cpc.study.curves import curve
from cpc.study.results import Results


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    return pd.concat([experiment.experiment_rows(studies["paper_fig17"]), measured_rows("fig17")])


def draw(data: pd.DataFrame) -> Figure:
    one, two = (data[data["kind"] == kind] for kind in ("one_sided", "two_sided"))
    colours = experiment.size_colours(data)
    lines = [["Payload qubits", *map(str, colours)]]
    for name, rows in (("One-sided", one), ("Two-sided", two)):
        lines += [[name], *experiment.comparison(rows, list(colours))]
    figure, [[left, right, kept]] = experiment.over_table(1, 3, lines)
    experiment.rate_panel(left, one, "logical_error", colours, "(a) One-sided")
    experiment.rate_panel(right, two, "logical_error", colours, "(b) Two-sided")
    right.sharey(left)
    left.autoscale()
    experiment.rate_panel(kept, one, "postselection", colours, "(c) Both")
    dotted = {"linestyle": ":", "linewidth": 1.8}
    for size, colour in colours.items():
        rows = two[(two["row"] == "pooled") & (two["qubits"] == size)].sort_values("checks")
        kept.plot(rows["checks"], rows["postselection"], color=colour, **dotted)
        curve(kept, rows, "postselection", color=colour, markersize=3, markerfacecolor="w")
    look = {"color": style.NEUTRAL, **dotted}
    experiment.finish(figure, data, "Pauli-Z checks", ("two-sided, in (c)", look))
    return figure
