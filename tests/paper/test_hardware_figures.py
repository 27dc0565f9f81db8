"""Figs. 14 to 17, from the paper's own studies at a small size."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT
from workflows import run_task

from cpc.noise.backends import to_device
from cpc.paper.experiment import comparison, origin
from cpc.plots.device import positions
from cpc.study.config import read_studies
from cpc.workflow.plan.figures import figure_tasks
from cpc.workflow.plan.rates import rates_task


def figure_data(folder, target, **changes):
    name = f"paper_{target}"
    studies = read_studies(ROOT / "config" / "paper.yaml", {name: changes})
    with contextlib.chdir(folder):
        task = figure_tasks({name: rates_task(studies[name])})[target]
        run_task(task)
        return pd.read_parquet(task.output)


def test_fig14_finds_the_papers_gate_times_on_its_chains(tmp_path):
    times = figure_data(tmp_path, "fig14").query("quantity == 'Two-qubit time (ns)'")
    ours, paper = (times[times["row"] == row]["mean"].tolist() for row in ("calibration", "paper"))
    assert ours == pytest.approx(paper, abs=2)


def test_fig15_pools_instances_and_sets_the_paper_beside_them(tmp_path):
    small = {"payload": {"qubits": 2}, "checks": [0, 15], "instances": 2, "shots": 5000}
    data = figure_data(tmp_path, "fig15", **small)
    pooled = data.query("row == 'pooled' and chain_number == 2").set_index("checks")
    assert list(pooled["shots"]) == [10_000] * 2
    before, after, _ = comparison(data.query("chain_number == 2"), [2])
    assert before[1] == f"{100 * pooled['logical_error'][0]:.2f}  [56.17]"
    assert after[1].endswith("[0.15]")
    assert "EMULATED" in origin(pooled)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["fig16", "fig17"])
def test_figures_run_on_another_device_without_a_chain(tmp_path, target):
    small = {"payload": {"qubits": 4}, "checks": [0, 6], "instances": 4, "shots": 20_000}
    data = figure_data(tmp_path, target, noise={"backend": "fake_torino"}, chain=None, **small)
    unchecked, checked = data.query("row == 'pooled' and kind == 'one_sided'")["logical_error"]
    assert checked < unchecked / 2


@pytest.mark.parametrize("backend", ["fake_washington", "fake_guadalupe"])
def test_the_map_puts_no_two_qubits_in_one_place(backend):
    places = positions(to_device(backend).edges)
    assert len(np.unique(places.round(3), axis=0)) == len(places)
