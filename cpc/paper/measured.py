"""The rates that the paper measured on ibm_washington, in percent as it prints them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

_ERROR, _KEPT = "logical_error", "postselection"
_QUBITS = {"fig15": (2, 4, 6, 8, 10), "fig16": (2, 4, 6, 8, 10), "fig17": (4, 6, 8)}
# By figure and chain, and then by rate and number of checks, a value for each number of qubits.
_PERCENT: Mapping[tuple[str, int], Mapping[tuple[str, int], Sequence[float]]] = {
    ("fig15", 1): {
        (_ERROR, 0): (42.02, 86.88, 97.82, 99.32, 99.59),
        (_ERROR, 15): (0.20, 0.67, 21.46, 47.45, 75.93),
        (_KEPT, 15): (3.89, 0.18, 0.009, 0.005, 0.004),
    },
    ("fig15", 2): {
        (_ERROR, 0): (56.17, 91.06, 96.46, 97.75, 99.28),
        (_ERROR, 15): (0.15, 1.10, 12.54, 40.94, 83.33),
        (_KEPT, 15): (7.35, 0.15, 0.013, 0.007, 0.003),
    },
    ("fig16", 1): {
        (_ERROR, 0): (6.08, 59.88, 86.36, 93.66, 96.73),
        (_ERROR, 15): (3.67, 14.83, 50.29, 84.09, 96.59),
        (_KEPT, 15): (3.47, 0.12, 0.011, 0.003, 0.003),
    },
    ("fig16", 2): {
        (_ERROR, 0): (4.33, 48.27, 82.89, 92.96, 96.62),
        (_ERROR, 15): (6.05, 7.84, 35.05, 85.91, 93.77),
        (_KEPT, 15): (5.90, 0.29, 0.015, 0.004, 0.003),
    },
    # The text names no chain, and gives these for its last point. We take that as 15 checks.
    ("fig17", 1): {(_ERROR, 0): (27.20, 84.23, 91.74), (_ERROR, 15): (1.86, 38.61, 83.78)},
}


def measured_rows(figure: str) -> pd.DataFrame:
    """A figure's rates, as rows whose `row` is `paper`. All are of one-sided checks."""
    cells = dict[tuple[int, int, int], dict[str, Any]]()
    for (name, chain), rates in _PERCENT.items():
        for (rate, checks), values in rates.items() if name == figure else ():
            for qubits, value in zip(_QUBITS[figure], values, strict=True):
                point = {"chain_number": chain, "qubits": qubits, "checks": checks}
                cells.setdefault((chain, qubits, checks), point)[rate] = value / 100
    return pd.DataFrame(cells.values()).assign(row="paper", kind="one_sided")
