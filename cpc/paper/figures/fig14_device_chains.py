"""Fig. 14. The device, the chains of qubits that Figs. 15 to 17 run on, and their calibration
beside that which the paper reports for ibm_washington.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cpc.compile.placement import best_chain
from cpc.paper.experiment import beside, text_table
from cpc.plots import style
from cpc.plots.device import CHAIN_COLOURS, draw_device
from cpc.study.curves import legend
from cpc.study.results import Results

_LONGEST_CIRCUIT = 25  # qubits
# The least, greatest and mean value on each of the paper's chains.
_PAPER: dict[str, list[tuple[float, float, float]]] = {
    "T1 (µs)": [(32.45, 160.27, 94.96), (51.44, 147.63, 93.92)],
    "T2 (µs)": [(3.23, 219.60, 96.80), (15.76, 249.81, 101.53)],
    "Readout error (%)": [(0.17, 3.26, 0.91), (0.17, 17.96, 1.86)],
    "Two-qubit fidelity (%)": [(89.4, 99.4, 98.4), (95.5, 99.4, 98.5)],
    "Two-qubit time (ns)": [(313, 1088, 517), (356, 981, 527)],
    "SX time (ns)": [(35.6, 35.6, 35.6), (35.6, 35.6, 35.6)],
}
_SUMMARY = ("least", "greatest", "mean")


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    results = studies["paper_fig14"]
    device = results.device(results.series[0].noise.backend or "")
    rows = [{"row": "coupler", "qubit": a, "partner": b} for a, b in device.edges.tolist()]
    for number, settings in enumerate(results.series, 1):
        chain = list(settings.chain or best_chain(device, _LONGEST_CIRCUIT))
        links = device.links[chain[:-1], chain[1:]]
        quantities = (
            1e6 * device.t1[chain],
            1e6 * device.t2[chain],
            100 * device.readout_error[chain],
            100 * (1 - device.edge_error[links]),
            1e9 * device.edge_duration[links],
            1e9 * device.sx_duration[chain],
        )
        rows += [{"row": "chain", "chain_number": number, "qubit": qubit} for qubit in chain]
        for (name, paper), values in zip(_PAPER.items(), quantities, strict=True):
            own = [("calibration", (values.min(), values.max(), values.mean()))]
            for row, found in own + [("paper", one) for one in paper[number - 1 : number]]:
                summary = dict(zip(_SUMMARY, found, strict=True))
                rows.append({"row": row, "chain_number": number, "quantity": name, **summary})
    return pd.DataFrame(rows).assign(backend=device.name)


def draw(data: pd.DataFrame) -> Figure:
    figure, [[layout, numbers]] = style.panels(1, 2, (6.0, 4.9), width_ratios=(1, 1.05))
    edges = data[data["row"] == "coupler"][["qubit", "partner"]].to_numpy(dtype=np.int64)
    marked = data[data["row"] == "chain"].groupby("chain_number")["qubit"]
    chains = [qubits.astype(int).tolist() for _, qubits in marked]
    draw_device(layout, edges, chains)
    layout.set_title("(a)")
    lines = [["", *_SUMMARY]]
    for number, chain in enumerate(chains, 1):
        lines.append([f"Chain {number}, {len(chain)} qubits"])
        for name, rows in data[data["chain_number"] == number].groupby("quantity", sort=False):
            cells = ([f"{value:.4g}" for value in rows[key].round(2)] for key in _SUMMARY)
            lines.append([str(name), *(beside(*cell) for cell in cells)])
    text_table(numbers, lines, "(b) Calibration  [paper, ibm_washington]")
    backend = data["backend"].iloc[0]
    source = "" if backend.startswith("ibm_") else ", a stored snapshot that stands in for a device"
    figure.suptitle(f"{style.literal(backend)}{source}", fontweight="bold")
    looks = ({"color": colour, "linewidth": 8} for colour in CHAIN_COLOURS[: len(chains)])
    legend(figure, [(f"chain {number}", look) for number, look in enumerate(looks, 1)])
    return figure
