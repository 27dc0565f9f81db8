"""Circuits with no detectors, no observables or neither, in every engine."""

import pytest
from oracles import assert_share, detector_counts
from qiskit import QuantumCircuit

import cpc

SHOTS = 20_000
NOISES = {
    "none": cpc.Noise.uniform(),
    "depolarizing": cpc.Noise.uniform(0.02, 0.01, 0.03),
    "no Lindblad form": cpc.Noise.uniform({"XI": 0.02, "IX": 0.01}, readout=0.03),
}


def scrambled(observables, checks, angle=None):
    """From |00> its outcomes are uniform, so no flip of them is an error."""
    payload = QuantumCircuit(2)
    payload.h([0, 1])
    payload.cz(0, 1)
    if angle:
        payload.rx(angle, 0)
    payload.measure_all()
    start = "any" if observables else "zero"
    checked = cpc.protect(payload, checks, kind="readout", input=start, error="bits")
    assert len(checked.detector_circuit().observables) == observables or angle
    return checked


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize(("observables", "checks"), [(0, 0), (0, 2), (2, 0)])
def test_the_engines_agree_with_stim(observables, checks, noise):
    checked = scrambled(observables, checks)
    exact = cpc.exact(checked, noise)
    assert observables or exact.logical_error == 0
    assert checks or exact.postselection == pytest.approx(1)
    sampled = cpc.sample(checked, noise, SHOTS, seed=1, threads=2, max_errors=SHOTS)
    stims = detector_counts(checked.to_stim(noise), SHOTS)
    for accepted, errors in (stims, (sampled.accepted, sampled.errors)):
        assert_share(accepted, SHOTS, exact.postselection)
        assert_share(errors, accepted, exact.logical_error)


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize(("observables", "checks"), [(0, 0), (0, 2), (2, 0)])
def test_a_decoder_keeps_every_shot_that_can_have_no_error(observables, checks, noise):
    checked = scrambled(observables, checks)
    decoder, plain = cpc.Decoder(checked, noise, 0.9), cpc.exact(checked, noise)
    exact = cpc.exact(checked, noise, decoder=decoder)
    assert (exact.postselection, exact.logical_error) == pytest.approx((1, plain.logical_error))
    sampled = cpc.sample(checked, noise, SHOTS, seed=1, decoder=decoder)
    assert sampled.accepted == SHOTS
    assert_share(sampled.errors, SHOTS, plain.logical_error)
    assert checked.postselect({"0" * (2 + 2 * checks): 5}, decoder=decoder) == {"00": 5}


@pytest.mark.parametrize("checks", [0, 2])
def test_a_rotation_is_still_followed(checks):
    checked, noise = scrambled(0, checks, angle=0.3), NOISES["depolarizing"]
    exact, sampled = cpc.exact(checked, noise), cpc.sample(checked, noise, SHOTS, seed=1)
    assert exact.bound
    assert exact.logical_error > 0
    assert_share(sampled.errors, sampled.accepted, exact.logical_error)
