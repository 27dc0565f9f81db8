"""`cpc clean` removes what no study uses, and nothing else."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from oracles import ROOT
from workflows import cached, environment, run_task

from cpc.cli.main import main
from cpc.study.config import read_studies
from cpc.workflow.plan import rates
from cpc.workflow.plan.study_files import remember

STUDY = {"payload": {"family": "brickwork", "qubits": 3}, "checks": 2, "shots": 100}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(file, name, error):
    study = STUDY | {"noise": {"two_qubit": error}}
    Path(file).write_text(yaml.safe_dump({"studies": {name: study}}))
    return rates.rates_task(read_studies(Path(file))[name])


def run(file, name, error):
    """Returns the tables that the run added."""
    before = set(cached("."))
    run_task(write(file, name, error))
    remember([Path(file)])
    return set(cached(".")) - before


def clean(capsys, *arguments, code=0):
    with pytest.raises(SystemExit, match=str(code)):
        main(["clean", *arguments])
    return "".join(capsys.readouterr())


def test_what_an_edit_left_behind_goes_after_a_dry_run_that_only_reports(capsys):
    first, second = run("a.yaml", "a", 0.01), run("a.yaml", "a", 0.02)
    assert "Would remove 1 table, " in clean(capsys, "--dry-run")
    assert set(cached(".")) == first | second
    assert "Removed 1 table, " in clean(capsys)
    assert set(cached(".")) == {table for table in first if table[0] != "simulation"} | second
    assert "Nothing in results/cache is unused" in clean(capsys)


def test_another_file_keeps_its_cache_even_with_the_same_study_name(capsys):
    tables = run("a.yaml", "same", 0.01) | run("b.yaml", "same", 0.02)
    assert "Kept 5 for b.yaml, a.yaml, the paper" in clean(capsys, "b.yaml")
    assert set(cached(".")) == tables


@pytest.mark.parametrize("most_jobs", [500, 1], ids=["single", "batched"])
def test_results_of_an_unknown_file_keep_their_cache_until_they_go(capsys, monkeypatch, most_jobs):
    monkeypatch.setattr(rates, "_MOST_JOBS", most_jobs)
    mine, theirs = run("a.yaml", "a", [0.01, 0.02]), run("b.yaml", "b", [0.03, 0.04])
    shutil.rmtree(".snakemake")
    assert "includes the cache of b, " in clean(capsys, "a.yaml")
    assert set(cached(".")) == mine | theirs
    shutil.rmtree("results/b")
    clean(capsys, "a.yaml")
    assert set(cached(".")) == mine


def test_paid_shots_calibrations_and_foreign_files_stay(capsys):
    shutil.copytree(ROOT / "tests/released/0.1.0/paid", "paid")
    shutil.rmtree("paid/results/study")
    folder = Path("paid/results/cache/model")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mine.parquet").write_text("not cpc's")
    (stale := folder / f"{'0' * 20}.parquet").write_text("stale")

    def files():
        found = Path("paid/results").rglob("*.*")
        return {p: p.read_bytes() for p in found if "cache" not in p.parts or p.stem == "mine"}

    before = files()
    assert {"hardware", "calibration"} <= {path.parts[2] for path in before}
    clean(capsys, "--directory", "paid")
    assert files() == before
    assert not stale.exists()


def test_a_study_file_with_a_mistake_stops_it(capsys):
    tables = run("a.yaml", "a", 0.01)
    Path("a.yaml").write_text("studies:\n  a: {knid: flagged}")
    assert "a.yaml, line 2" in clean(capsys, code=1)
    assert set(cached(".")) == tables


@pytest.mark.parametrize("enter", ["join_as_run()", "job = as_job(); job.__enter__()"])
def test_it_refuses_beside_a_live_run_or_job(capsys, enter):
    tables = run("a.yaml", "a", 0.01) | run("a.yaml", "a", 0.02)
    command = sys.executable, "-c", f"from cpc.workflow.run.lock import *; {enter}; input('on\\n')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **pipes) as other:
        other.stdout.readline()
        assert "A run is working" in clean(capsys, code=1)
        assert set(cached(".")) == tables
        other.communicate(b"\n")
    assert "Removed 1 table" in clean(capsys)


def test_a_folder_without_results_is_refused_and_left_empty(capsys):
    assert "has no results/" in clean(capsys, code=1)
    assert not list(Path().iterdir())
