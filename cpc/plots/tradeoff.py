"""The plot of `cpc protect`: what each kind of check gains, and the shots that it costs."""

from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from cpc.api.comparison import Comparison, Trial
from cpc.plots import style


def plot_tradeoff(comparison: Comparison, title: str, path: Path) -> None:
    style.use_style()
    figure, ((by_size, by_shots),) = style.panels(1, 2, (4.2, 3.5), sharey=True)
    unchecked, best = comparison.trials[0], comparison.best(comparison.min_acceptance)
    for axes, x in ((by_size, _ancillas), (by_shots, _acceptance)):
        axes.axhline(unchecked.rates.logical_error, color=style.NEUTRAL, ls=":", lw=1)
        axes.plot(x(unchecked), _error(unchecked), "D", color=style.NEUTRAL, label="unchecked")
        for kind, group in groupby(comparison.trials[1:], lambda trial: trial.checked.kind):
            trials, colour = list(group), style.kind_colour(kind)
            xs, ys = [x(t) for t in trials], [_error(t) for t in trials]
            low, high = np.transpose([t.rates.logical_error_interval for t in trials])
            axes.vlines(xs, low, high, color=colour)
            # Before a rotation one-sided checks are two-sided, and the curves then coincide.
            size = 7 if kind == "one_sided" else 4
            axes.plot(xs, ys, "o-", ms=size, color=colour, label=style.label(kind))
        if best:
            axes.plot(x(best), _error(best), "o", ms=12, mfc="none", mec="k", label="recommended")
    low, high = by_shots.get_xlim()
    if low < comparison.min_acceptance:
        by_shots.axvspan(low, comparison.min_acceptance, color="0.9", label="too few shots kept")
    by_shots.set(xlim=(high, low), xlabel="Acceptance")
    name = "Logical error rate" + ", upper bound" * unchecked.rates.bound
    by_size.set(xlabel="Ancillas", ylabel=name)
    by_size.xaxis.set_major_locator(MaxNLocator(integer=True))
    errors = [_error(trial) for trial in comparison.trials]
    if 0 < 10 * min(errors) < max(errors):
        by_size.set_yscale("log")
        by_size.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        by_size.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        by_size.yaxis.set_minor_formatter(NullFormatter())
    else:
        by_size.set_ylim(bottom=0)
    figure.suptitle(style.literal(title), x=0.01, ha="left", fontsize="medium", wrap=True)
    figure.legend(*by_shots.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path)


def _ancillas(trial: Trial) -> float:
    return trial.ancillas


def _acceptance(trial: Trial) -> float:
    return trial.rates.postselection


def _error(trial: Trial) -> float:
    return trial.rates.logical_error
