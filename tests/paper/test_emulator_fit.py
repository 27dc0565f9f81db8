"""The fit finds scales that it is not told of, from the values that it may use and no others."""

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT, random_circuit

import cpc
from cpc.base.errors import InputError
from cpc.paper.emulator_fit import HELD_OUT, USED, draw, fit, miss
from cpc.paper.measured import measured_rows
from cpc.study.config import read_studies
from cpc.workflow.plan.reproduction import emulator_fit_task

DEVICE = "fake_guadalupe"


@pytest.fixture(scope="module")
def experiment():
    """Rates that are sampled under scaled noise. Chain 2 has other noise than chain 1."""
    circuits, rows = {}, []
    for chain, scale in ((1, {"gate": 1.5, "idle": 4}), (2, {"gate": 6})):
        noise = cpc.Noise.from_backend(DEVICE, scale=scale)
        for qubits, checks in ((2, 0), (2, 4), (3, 0), (3, 4)):
            payload = random_circuit(qubits, 40, 1, measure=True)
            checked = [cpc.protect(payload, checks, backend=DEVICE, seed=seed) for seed in (1, 2)]
            circuits[point := ("fig15", chain, qubits, checks)] = checked
            drawn = [cpc.sample(one, noise, 10**6, seed=1) for one in checked]
            accepted, errors = np.sum([(one.accepted, one.errors) for one in drawn], axis=0)
            rows.append((*point, "logical_error", errors / accepted))
            rows += [(*point, "postselection", accepted / 2e6)] * bool(checks)
    columns = ["figure", "chain_number", "qubits", "checks", "rate", "paper"]
    return pd.DataFrame(rows, columns=columns), circuits, cpc.Noise.from_backend(DEVICE)


def test_it_recovers_the_scales_of_chain_1_and_is_not_moved_by_chain_2(experiment):
    data = fit(*experiment)
    found = data[["scale_gate", "scale_idle", "scale_readout"]].iloc[0].tolist()
    assert found == pytest.approx([1.5, 4, 1], rel=0.05)
    used, held_out = (data[data["fit"] == part] for part in (USED, HELD_OUT))
    assert miss(used, "fitted") < 1.01
    assert min(miss(used, "calibration"), miss(held_out, "fitted")) > 1.3
    shown = draw(data).axes[1].lines[-2:]
    assert sorted(y for line in shown for y in line.get_ydata()) == sorted(held_out["fitted"])


def test_held_out_values_alone_are_refused(experiment):
    quoted, *rest = experiment
    with pytest.raises(InputError, match=r"needs Fig\. 15 or 16"):
        fit(quoted[quoted["chain_number"] == 2], *rest)


def test_every_measured_point_has_its_circuits():
    task = emulator_fit_task(read_studies(ROOT / "config" / "paper.yaml"))
    specs = {need.output: need.spec for need in task.needs}
    ours = {
        (figure, chain, specs[path]["payload"]["qubits"], checks)
        for (figure, chain), path in zip(task.spec["series"], task.inputs["circuits"], strict=True)
        for checks in specs[path]["checks"]
    }
    for figure in ("fig15", "fig16", "fig17"):
        points = measured_rows(figure)[["chain_number", "qubits", "checks"]].to_numpy().tolist()
        assert {(figure, *point) for point in points} <= ours
