"""`cpc diagnose`, between one `cpc protect` and the next."""

import json
from pathlib import Path

import pytest
from planted import DEVICE, Simulation, brickwork, on_kingston, target, worse
from qiskit import qasm2

import cpc
from cpc.cli.main import main

QUICK = ("--max-ancillas", "4", "--effort", "0.05", "--kind", "spacetime", "--threads", "1")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, fails=False):
        with pytest.raises(SystemExit) as end:
            main(list(arguments))
        out, err = capsys.readouterr()
        assert bool(end.value.code) == fails, err
        return err if fails else json.loads(out) if "--json" in arguments else out

    return command


def save_counts(simulation, factor=lambda part: 1):
    Path("counts.json").write_text(json.dumps(simulation.shots(100_000, 1, factor).get_counts()))


def test_the_next_circuit_avoids_the_coupler_that_was_found(command):
    qasm2.dump(brickwork(6, 24), "wall.qasm")
    command("protect", "wall.qasm", "--backend", DEVICE, *QUICK)
    simulation = Simulation(cpc.Checked.load("wall_checked"), target())
    coupler = simulation.visible_parts()[0][3]
    save_counts(simulation, worse(coupler))
    text = command("diagnose", "wall_checked", "counts.json")
    assert "coupler {}-{}: two-qubit gate errors".format(*coupler) in text
    assert Path("wall_checked/diagnosis.png").read_bytes().startswith(b"\x89PNG")
    command("protect", "wall.qasm", "--noise", text.split()[-1], *QUICK)
    pairs = cpc.Checked.load("wall_checked").circuit.pairs.tolist()
    assert list(coupler) not in map(sorted, pairs)
    # The first circuit was set aside with the noise that it was chosen for.
    answer = command("diagnose", "wall_checked/earlier_1", "counts.json", "--json")
    assert list(coupler) in answer["suspects"][:3]


def test_a_saved_circuit_expects_its_backend_and_other_results_are_refused(command):
    checked, simulation, _ = on_kingston()
    checked.save("saved")
    save_counts(simulation)
    answer = command("diagnose", "saved", "counts.json", "--json", "--out", "report")
    assert (answer["suspects"], answer["shots"], len(answer["detectors"])) == ([], 100_000, 4)
    assert cpc.Noise.load("report/fitted.parquet").report.scales == answer["fit"]["scales"]
    save_counts(on_kingston(seed=2)[1])
    assert "do not look like" in command("diagnose", "saved", "counts.json", fails=True)


def test_a_circuit_without_a_backend_needs_its_error_rates(command):
    cpc.protect(brickwork(1, 0), 1, kind="readout").save("saved")
    Path("counts.json").write_text(json.dumps({"0 0": 980, "1 0": 10, "1 1": 10}))
    assert "what noise to expect" in command("diagnose", "saved", "counts.json", fails=True)
    text = command("diagnose", "saved", "counts.json", "--readout", "0.01")
    assert "No qubit or coupler stands out" in text
    assert not Path("saved/diagnosis.png").exists()
