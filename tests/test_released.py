"""What release 0.1.0 stored opens whole, and its seeded results stay. Never rewrite its files."""

import contextlib
import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import seeded
import yaml
from loopback import ibm  # noqa: F401
from oracles import ROOT
from workflows import run_study

import cpc
from cpc.cli.main import main
from cpc.study.results import Results

STORED = ROOT / "tests" / "released" / "0.1.0"
SEEDED = json.loads((STORED / "seeded.json").read_text())
CALLS = dict(seeded.calls())
COUNTS = ["checks", "instance", "shots", "accepted", "errors"]


def rerun(name, tmp_path):
    """The stored table of a study, and the table that running it again in its folder gives."""
    folder = shutil.copytree(STORED / name, tmp_path / name)
    before = pd.read_parquet(folder / "results/study/rates.parquet")
    study = yaml.safe_load((folder / "study.yaml").read_text())["studies"]["study"]
    return before, run_study(folder, **study)


@pytest.mark.parametrize("name", SEEDED)
def test_seeded_results_stay(name):
    found, stored = seeded.result(*CALLS[name]), SEEDED[name]
    assert (found["circuit"], found["counts"]) == (stored["circuit"], stored["counts"])
    assert found["exact"] == pytest.approx(stored["exact"], rel=1e-9)


def test_the_decoding_file_keeps_the_same_shots(tmp_path, capsys):
    counts = tmp_path / "counts.json"
    counts.write_text(
        json.dumps({"100 11 001": 5, "000 11 001": 3, "000 11 000": 7, "111 11 000": 2})
    )
    with contextlib.suppress(SystemExit):
        main(["postselect", str(STORED / "protected"), str(counts), "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert answer["counts"] == {"11 001": 5}
    assert (answer["shots"], answer["predicted_postselection"]) == (17, 0.7958)


def test_pickled_values_give_their_rates_and_circuits():
    values = pickle.loads((STORED / "values.pickle").read_bytes())
    uniform, plain = values["uniform"], values["plain"]
    found = {
        "plain": cpc.exact(plain, uniform),
        "device": cpc.exact(values["device"], values["calibrated"]),
        "majority": cpc.exact(values["majority"], uniform),
        "decoded": cpc.exact(plain, uniform, decoder=values["decoder"]),
    }
    for name, rates in values["rates"].items():
        assert found[name].postselection == pytest.approx(rates.postselection, rel=1e-9)
        assert found[name].logical_error == pytest.approx(rates.logical_error, rel=1e-9)
    assert values["device"].to_qiskit().num_qubits == 16
    assert plain.to_stim(uniform).num_detectors == 3
    assert values["majority"].postselect({"11110011 11 000": 4}) == {"11 001": 4}
    assert values["decoder"].correction("000").pauli == "IIII"


def test_the_calibration_table_is_the_device_it_was():
    stored, fake = (
        cpc.Noise.from_backend(name).device
        for name in (STORED / "calibration.parquet", "fake_manila")
    )
    for name in ("t1", "t2", "sx_error", "readout_error", "edges", "edge_error", "edge_duration"):
        assert np.array_equal(getattr(stored, name), getattr(fake, name))
    assert (stored.dt, stored.alignment, stored.native) == (fake.dt, fake.alignment, fake.native)


def test_a_finished_study_opens_and_runs_again_to_the_same_rows(tmp_path):
    results = Results(STORED / "study/results/study/rates.parquet")
    assert (len(results.rates), results.series[0].noise.two_qubit) == (4, 0.01)
    before, after = rerun("study", tmp_path)
    pd.testing.assert_frame_equal(after[before.columns], before)


def test_paid_shots_are_read_and_never_bought_again(tmp_path, request):
    server = request.getfixturevalue("ibm")
    before, after = rerun("paid", tmp_path)
    assert after[COUNTS].equals(before[COUNTS])
    assert list(after["shots"]) == [200, 200]
    assert not server.requests
