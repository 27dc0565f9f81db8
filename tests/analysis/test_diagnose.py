"""`cpc.diagnose` on shots from Stim."""

import numpy as np
import pytest
from oracles import assert_share
from planted import DEVICE, Simulation, brickwork, on_kingston, target, worse
from qiskit import QuantumCircuit

import cpc

SHOTS = 100_000
CIRCUITS = [
    {},
    {"kind": "spacetime", "qubits": 8, "depth": 16, "select": "search", "effort": 0.05},
]
each_circuit = pytest.mark.parametrize("options", CIRCUITS, ids=["one_sided", "spacetime"])


@each_circuit
def test_a_bad_coupler_or_readout_is_among_the_first_three_suspects(options):
    checked, simulation, noise = on_kingston(**options)
    parts = [part for parts in simulation.visible_parts() for part in parts]
    found = [
        part
        in cpc.diagnose(checked, simulation.shots(SHOTS, seed, worse(part)), noise).suspects[:3]
        for seed, part in enumerate(parts)
    ]
    assert len(parts) > 15
    assert np.mean(found) >= 0.9


@each_circuit
@pytest.mark.parametrize("factor", [1, 2])
def test_no_change_or_a_general_rise_names_nothing(options, factor):
    checked, simulation, noise = on_kingston(**options)
    results = (simulation.shots(SHOTS, seed, lambda part: factor) for seed in range(3))
    assert [cpc.diagnose(checked, result, noise).suspects for result in results] == [[]] * 3


def test_two_bad_parts_are_both_named_with_their_factors():
    checked, simulation, noise = on_kingston()
    couplers, readouts = simulation.visible_parts()
    factors = {couplers[2]: 20, readouts[0]: 6}
    report = cpc.diagnose(checked, simulation.shots(SHOTS, 1, lambda p: factors.get(p, 1)), noise)
    found = {cause.qubits: cause.factor for cause in report.causes[:2]}
    assert found == pytest.approx(factors, rel=0.25)
    assert "coupler {}-{}: two-qubit gate errors".format(*couplers[2]) in repr(report)


def test_the_table_holds_the_measured_and_the_predicted_firing():
    checked, simulation, noise = on_kingston()
    result = simulation.shots(SHOTS, 1, worse(simulation.visible_parts()[0][1]))
    report, fired = cpc.diagnose(checked, result, noise), checked.syndromes(result)
    assert report.table.measured.to_numpy() == pytest.approx(fired.mean(axis=0))
    assert report.acceptance == checked.mask(result).mean()
    expected = checked.to_stim(noise).compile_detector_sampler(seed=1).sample(SHOTS).sum(axis=0)
    for count, seen, row in zip(
        expected, fired.sum(axis=0), report.table.itertuples(), strict=True
    ):
        assert_share(count, SHOTS, row.predicted)
        assert_share(seen, SHOTS, row.fitted, sigmas=8)
    assert all(set(qubits) & set(checked.check_qubits) for qubits in report.table.qubits)


def test_the_error_left_in_the_kept_shots_follows_the_device():
    payload = brickwork(5, 4).remove_final_measurements(inplace=False)
    payload.barrier()
    payload.compose(brickwork(5, 4).remove_final_measurements(False).inverse(), inplace=True)
    payload.measure_all()
    checked = cpc.protect(payload, 3, backend=DEVICE, seed=1)
    simulation = Simulation(checked, target())
    result = simulation.shots(4 * SHOTS, 1, lambda part: 4 if len(part) == 2 else 1)
    kept = checked.postselect(result)
    wrong = 1 - kept["00000"] / sum(kept.values())
    report = cpc.diagnose(checked, result, cpc.Noise.from_backend(DEVICE))
    assert report.logical_error == pytest.approx(wrong, rel=0.15)
    assert report.predicted.logical_error < 0.6 * wrong


def test_the_picture_marks_the_suspect():
    checked, simulation, noise = on_kingston()
    coupler = simulation.visible_parts()[0][1]
    figure = cpc.diagnose(checked, simulation.shots(SHOTS, 1, worse(coupler)), noise).draw()
    assert "coupler {}-{}".format(*coupler) in figure.get_suptitle()
    assert "likely cause" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_circuit_without_a_device_is_diagnosed_on_its_wires_and_not_drawn():
    payload = QuantumCircuit(2)
    payload.measure_all()
    checked = cpc.protect(payload, 1, kind="readout")
    counts = {"00 00": 8820, "01 00": 980, "10 00": 180, "11 00": 20}
    report = cpc.diagnose(checked, counts, cpc.Noise.uniform(readout=0.01))
    assert set(report.suspects) == {(0,), checked.check_qubits[:1]}
    with pytest.raises(cpc.InputError, match="no device to draw"):
        report.draw()


@pytest.mark.parametrize(
    ("options", "message"), [({"seed": 2}, "do not look like"), ({"checks": 3}, "bits")]
)
def test_results_of_another_circuit_are_refused(options, message):
    checked, _, noise = on_kingston()
    result = on_kingston(**options)[1].shots(5000, 1)
    with pytest.raises(cpc.InputError, match=message):
        cpc.diagnose(checked, result, noise)
    with pytest.raises(cpc.InputError, match=message):
        cpc.fit(noise, [(checked, result)])


def test_a_broken_part_is_diagnosed_and_not_taken_for_another_circuit():
    checked, simulation, noise = on_kingston()
    for part in (parts[2] for parts in simulation.visible_parts()):
        report = cpc.diagnose(checked, simulation.shots(SHOTS, 1, worse(part, 100)), noise)
        assert part in report.suspects[:2]


def test_an_acceptance_or_a_circuit_without_checks_is_refused():
    checked, _, noise = on_kingston()
    with pytest.raises(cpc.InputError, match="needs the shots"):
        cpc.diagnose(checked, (5, 10), noise)
    with pytest.raises(cpc.InputError, match="circuit with checks"):
        cpc.diagnose(on_kingston(checks=0)[0], {"00000": 10}, noise)
