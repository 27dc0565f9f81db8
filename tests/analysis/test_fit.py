"""`cpc.fit` recovers noise that it was not told of, and says what it could not see."""

import pytest
from oracles import assert_share, qiskit_to_stim, random_circuit
from planted import DEVICE, brickwork, on_kingston, worse
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray
from workflows import run_study

import cpc
from cpc.circuit.circuit import FIRST, NONE, SECOND

SHOTS = 100_000


def stim_shots(checked, shots, **errors):
    circuit, records = qiskit_to_stim(checked.to_qiskit(), **errors)
    measured = circuit.compile_sampler(seed=1).sample(shots)
    return BitArray.from_bool_array(measured[:, [records[b] for b in sorted(records)]], "little")


def tally(checked, noise, shots=10**6):
    fired = checked.to_stim(noise).compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    return int((~fired.any(axis=1)).sum()), shots


def pairs(checked):
    circuit = checked.to_qiskit()
    gates = (item.qubits for item in circuit.data if item.name == "cz")
    return {tuple(sorted(circuit.find_bit(q).index for q in qubits)) for qubits in gates}


@pytest.fixture(scope="module")
def bad_coupler():
    checked, simulation, noise = on_kingston()
    coupler = simulation.visible_parts()[0][1]
    result = simulation.shots(SHOTS, 1, worse(coupler, 20))
    return checked, coupler, result, cpc.fit(noise, [(checked, result)])


def test_acceptances_of_several_circuits_give_the_scales():
    runs = []
    for gates, checks in ((10, 4), (40, 2), (150, 3)):
        checked = cpc.protect(random_circuit(4, gates, 1), checks, kind="two_sided", seed=1)
        result = stim_shots(checked, 400_000, two_qubit=0.009, readout=0.005)
        runs.append((checked, (checked.mask(result).sum(), 400_000)))
    runs.append((cpc.protect(random_circuit(4, 10, 1), 0), (100, 100)))
    fitted = cpc.fit(cpc.Noise.uniform(two_qubit=0.003, readout=0.01), runs)
    assert fitted.two_qubit == pytest.approx(0.009, rel=0.04)
    assert fitted.readout == pytest.approx(0.005, rel=0.3)
    assert (fitted.report.misfit, fitted.report.adjusted) == (0, {})


def test_shots_give_the_scales_and_predict_another_circuit():
    errors = {"two_qubit": 0.012, "one_qubit": 0.001, "readout": 0.004}
    payloads = random_circuit(5, 60, 1, measure=True), random_circuit(5, 90, 2, measure=True)
    first, second = (cpc.protect(payload, 4, seed=1) for payload in payloads)
    prior = cpc.Noise.uniform(two_qubit=0.004, one_qubit=0.001, readout=0.01)
    fitted = cpc.fit(prior, [(first, stim_shots(first, 10**6, **errors))])
    found, true = (cpc.exact(second, noise) for noise in (fitted, cpc.Noise.uniform(**errors)))
    assert found.postselection == pytest.approx(true.postselection, rel=0.02)
    assert found.logical_error == pytest.approx(true.logical_error, rel=0.05)
    assert fitted.report.chi_squared < 3 * fitted.report.freedom


def test_shots_give_the_factor_of_a_coupler(bad_coupler):
    checked, coupler, result, fitted = bad_coupler
    source, factor = next(iter(fitted.report.adjusted.items()))
    assert (source, factor) == (("two_qubit", coupler), pytest.approx(20, rel=0.2))
    acceptance = cpc.exact(checked, fitted).postselection
    assert acceptance == pytest.approx(checked.mask(result).mean(), rel=0.015)
    assert_share(cpc.sample(checked, fitted, shots=SHOTS, seed=1).accepted, SHOTS, acceptance)
    assert_share(*tally(checked, fitted, SHOTS), acceptance)


@pytest.mark.parametrize("how", ["backend", "noise", "file", "compare"])
def test_protecting_again_avoids_the_bad_coupler(bad_coupler, how, tmp_path):
    checked, coupler, _, fitted = bad_coupler
    fitted.save(path := tmp_path / "fitted.parquet")
    if how == "compare":
        found = cpc.compare(brickwork(5, 6), noise=fitted, kinds=["readout"], effort=0.05)
        again = found.recommended or found.unchecked
    else:
        options = {"backend": path if how == "file" else fitted}
        options = {"backend": DEVICE, "noise": fitted} if how == "noise" else options
        again = cpc.protect(brickwork(5, 6), 4, seed=1, **options)
    assert coupler in pairs(checked) - pairs(again)


@pytest.mark.parametrize("kind", ["one_sided", "two_sided", "spacetime"])
def test_the_searches_take_fitted_noise(bad_coupler, kind):
    fitted, options = bad_coupler[-1], {"select": "search", "effort": 0.03, "seed": 1}
    errors = [
        cpc.exact(cpc.protect(brickwork(4, 40), n, kind=kind, backend=fitted, **options), fitted)
        for n in (0, 2)
    ]
    assert errors[1].logical_error < errors[0].logical_error


def test_fitted_noise_survives_a_file_and_serves_a_study(bad_coupler, tmp_path):
    checked, _, _, fitted = bad_coupler
    fitted.save(tmp_path / "fitted.parquet")
    loaded = cpc.Noise.load(tmp_path / "fitted.parquet")
    assert (loaded.report, cpc.exact(checked, loaded)) == (
        fitted.report,
        cpc.exact(checked, fitted),
    )
    study = {"payload": {"family": "empty", "qubits": 2}, "checks": 0, "engines": ["exact"]}
    [error] = run_study(tmp_path, noise={"file": "fitted.parquet"}, **study).logical_error
    own = cpc.exact(cpc.protect(QuantumCircuit(2), 0, backend=fitted), fitted)
    assert error == pytest.approx(own.logical_error)


def test_uniform_noise_survives_a_file_and_serves_a_study(tmp_path):
    checked = cpc.protect(QuantumCircuit(2), 1, kind="readout")
    counts = {"00 00": 8820, "01 00": 980, "10 00": 180, "11 00": 20}
    fitted = cpc.fit(cpc.Noise.uniform(readout=0.01), [(checked, counts)])
    fitted.save(tmp_path / "fitted.parquet")
    assert cpc.Noise.load(tmp_path / "fitted.parquet") == fitted
    assert cpc.exact(checked, fitted).postselection == pytest.approx(0.882, abs=0.01)
    study = {"payload": {"family": "empty", "qubits": 2}, "checks": 0, "engines": ["exact"]}
    with pytest.warns(cpc.Notice, match="overall rates"):
        [error] = run_study(tmp_path, noise={"file": "fitted.parquet"}, **study).logical_error
    assert error == pytest.approx(1 - (1 - fitted.readout) ** 2)
    with pytest.raises(cpc.InputError, match="Leave out the others"):
        run_study(tmp_path, noise={"file": "fitted.parquet", "readout": 0.1}, **study)


def test_dephasing_that_a_ghz_check_cannot_see_stays_and_is_reported():
    line = QuantumCircuit(4, 1)
    line.h(0)
    line.cx([0, 1], [1, 2])
    line.barrier()
    line.delay(10, [0, 1, 2], unit="us")
    line.barrier()
    line.cx([1, 2, 1], [2, 3, 2])  # ZZ of the qubits 1 and 2
    line.measure(3, 0)
    checked = cpc.Checked.from_qiskit(line, [[0]], backend="fake_manila", input="zero")
    prior = cpc.Noise.from_backend("fake_manila")
    true = cpc.Noise.from_backend("fake_manila", scale={"readout": 3})
    with pytest.warns(cpc.Notice, match="do not measure: .*idle dephasing"):
        fitted = cpc.fit(prior, [(checked, tally(checked, true))])
    assert fitted.report.scales["dephasing"] == 1
    assert fitted.report.unseen_share > 0.5
    # The excess is put down to relaxation, within a margin that allows for the true cause.
    assert 1 < fitted.report.scales["relaxation"] < fitted.report.uncertainties["relaxation"] ** 4


@pytest.mark.parametrize("backend", [None, "fake_manila", DEVICE])
def test_phase_errors_of_gates_do_not_rise_with_the_flips_that_a_ghz_check_sees(backend):
    line = QuantumCircuit(4, 1)
    line.h(0)
    line.cx([0, 1], [1, 2])
    checks = line.copy_empty_like()
    checks.cx([1, 2, 1], [2, 3, 2])
    checks.measure(3, 0)
    checked = cpc.Checked.from_qiskit(line.compose(checks), [[0]], backend=backend, input="zero")
    prior = cpc.Noise.uniform(0.003)
    if backend:
        prior = cpc.Noise.from_backend(backend, scale={"idle": 0, "readout": 0})
    lost = 1 - cpc.exact(checked, prior).postselection
    fitted = cpc.fit(prior, [(checked, (round(10**7 * (1 - 3 * lost)), 10**7))])
    assert 1 - cpc.exact(checked, fitted).postselection == pytest.approx(3 * lost, rel=0.01)
    assert fitted.report.blind
    # No detector sees a Z on the control of the second gate, in whichever gates a device runs it.
    before, after = (noise.channels(checked.circuit) for noise in (prior, fitted))
    gate = (checked.circuit.ops[:, SECOND] != NONE).nonzero()[0][1]
    z = 2 if checked.circuit.ops[gate, FIRST] == checked.starts[1] else 8
    old, new = (each.probabilities[each.row[gate]] for each in (before, after))
    assert new[z] == pytest.approx(old[z], rel=0.1)
    assert 1 - new[0] > 1.5 * (1 - old[0])


def test_a_few_rejected_shots_outweigh_a_hopeful_guess():
    checked = cpc.protect(random_circuit(4, 40, 1), 4, kind="two_sided", seed=1)
    fitted = cpc.fit(cpc.Noise.uniform(0.001), [(checked, (1, 20))])
    assert cpc.exact(checked, fitted).postselection < 0.35


def test_a_run_whose_detectors_are_mostly_random_is_fitted_if_that_was_nearly_predicted():
    payload = QuantumCircuit(3)
    for _ in range(60):
        payload.cx(0, 1)
    payload.measure_all()
    checked = cpc.Checked.from_qiskit(payload, [[0], [1], [2]], bits=[0], input="zero")
    result = stim_shots(checked, SHOTS, two_qubit=0.09, readout=0.01)
    fitted = cpc.fit(cpc.Noise.uniform(0.04, readout=0.01), [(checked, result)])
    assert fitted.report.scales["two_qubit"] > 1.25


def test_runs_that_contradict_each_other_are_reported():
    checked, _, noise = on_kingston()
    with pytest.warns(cpc.Notice, match="misses the runs"):
        fitted = cpc.fit(noise, [(checked, (9000, 10_000)), (checked, (4000, 10_000))])
    assert fitted.report.chi_squared > 1000


@pytest.mark.parametrize(("accepted", "low", "high"), [(62, 0, 0.1), (1000, 0.97, 1)])
def test_random_syndromes_and_perfect_ones_are_fitted(accepted, low, high):
    checked, _, noise = on_kingston()
    assert (
        low < cpc.exact(checked, cpc.fit(noise, [(checked, (accepted, 1000))])).postselection < high
    )


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (lambda checked: [], "one or more pairs"),
        (lambda checked: [checked], "one or more pairs"),
        (lambda checked: [(checked, (11, 10))], "from 0 to 10"),
        (lambda checked: [(checked, (0, 1000))], "fewer than even random"),
        (lambda checked: [(checked, (0.5, 10))], "whole number"),
        (lambda checked: [(on_kingston(checks=0)[0], (5, 10))], "accepts every shot"),
        (lambda checked: [(on_kingston(checks=0)[0], (10, 10))], "circuit with checks"),
    ],
)
def test_bad_runs_are_refused(runs, message):
    checked, _, noise = on_kingston()
    with pytest.raises(cpc.InputError, match=message):
        cpc.fit(noise, runs(checked))


def test_a_damaged_noise_file_is_to_be_saved_again(tmp_path):
    cpc.Noise.uniform(0.01).save(path := tmp_path / "fitted.parquet")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(cpc.InputError, match=r"is damaged .* save it again"):
        cpc.Noise.load(path)
    with pytest.raises(cpc.InputError, match="Cannot read"):
        cpc.Noise.load(tmp_path)
