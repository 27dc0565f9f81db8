"""`cpc run` with the shipped SLURM profile, against stand-ins for SLURM's commands."""

import os
import shutil
import subprocess
import sys

import mock_slurm
import pandas as pd
import pytest
import yaml
from oracles import ROOT
from workflows import environment, run_study, write_studies

from cpc.cli.main import main

STUDY = {"payload": {"family": "brickwork", "qubits": 3}, "checks": 2, "noise": {"two_qubit": 0.01}}
TABLE = "results/study/rates.parquet"
REFUSAL = "sbatch: error: Batch job submission failed: Invalid qos specification"
slow = pytest.mark.slow


def run(folder, commands, resources=None, **settings):
    """With a copy of the profile, changed as the manual tells."""
    profile = yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text()) | settings
    profile["default-resources"] |= resources or {}
    profile |= {"slurm-init-seconds-before-status-checks": 1, "seconds-between-status-checks": 1}
    (folder / "site").mkdir()
    (folder / "site/config.yaml").write_text(yaml.safe_dump(profile))
    write_studies(folder, study=STUDY)
    env = environment()
    env["PATH"] = f"{mock_slurm.install(folder / 'bin', **commands)}{os.pathsep}{env['PATH']}"
    command = [sys.executable, "-m", "cpc", "run", "study.yaml", TABLE, "--profile", "./site"]
    return subprocess.run(command, cwd=folder, env=env, text=True, capture_output=True, timeout=300)


def assert_stopped(done, reason):
    assert done.returncode == 1
    assert reason in done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("The run stopped")


@slow
@pytest.mark.parametrize("groups", [{}, {"groups": {"checks": "compile", "circuits": "compile"}}])
def test_a_mistyped_account_ends_the_run_even_with_the_groups_of_an_old_profile(tmp_path, groups):
    done = run(tmp_path, {}, {"slurm_account": "my_projekt"}, **groups)
    assert_stopped(done, "my_projekt appears to be invalid. Available accounts: my_project")
    assert ("Remove `groups`" in done.stderr) == bool(groups)


def test_a_refused_job_ends_the_run_with_the_words_of_sbatch(tmp_path):
    done = run(tmp_path, {"sbatch": f"echo '{REFUSAL}' >&2; exit 1"})
    assert_stopped(done, REFUSAL)
    assert done.stderr.count(REFUSAL) == 1


@slow
@pytest.mark.skipif(bool(shutil.which("sacct")), reason="a real sacct is on the PATH")
def test_a_missing_command_is_named(tmp_path):
    assert_stopped(run(tmp_path, {"sacct": None}), "command sacct on the PATH")


@slow
def test_a_job_that_slurm_kills_is_reported_with_its_state(tmp_path):
    done = run(tmp_path, {"sbatch": "echo 7", "squeue": "echo '7|OUT_OF_MEMORY'"}, retries=0)
    assert_stopped(done, "SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'")


@slow
def test_cluster_jobs_give_the_rows_of_a_local_run(tmp_path):
    (local := tmp_path / "local").mkdir()
    done = run(tmp_path, {})
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "bin/queue").read_text().count("COMPLETED") == 3
    rows = pd.read_parquet(tmp_path / TABLE)
    pd.testing.assert_frame_equal(rows, run_study(local, **STUDY), check_like=True)


def test_an_environment_that_snakemake_cannot_start_there_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(sys, "executable", "/my tools/bin/python")
    with pytest.raises(SystemExit, match="1"):
        main(["run", "fig05", "--profile", "slurm"])
    assert "cannot start /my tools/bin/python on a cluster" in capsys.readouterr().err
