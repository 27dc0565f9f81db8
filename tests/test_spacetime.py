"""Spacetime checks, against Stim on the exported circuit."""

import pytest
from oracles import assert_acts_as_payload, random_circuit

import cpc

NOISE = cpc.Noise.uniform(two_qubit=0.003, readout=0.01)


@pytest.mark.parametrize("select", ["random", "search"])
@pytest.mark.parametrize(
    "where",
    [
        {"connectivity": "all_to_all"},
        {"connectivity": "line"},
        {"backend": "fake_kingston"},
        {"backend": "fake_sherbrooke"},
    ],
)
@pytest.mark.parametrize("error", ["bits", "state"])
def test_checks_hold_for_every_input(select, where, error):
    payload = random_circuit(5, 120, seed=3, line=True, measure=error == "bits")
    noise = None if "backend" in where else NOISE
    options = {"select": select, "noise": noise, "error": error, "effort": 0.1, **where}
    checked = cpc.protect(payload, 3, kind="spacetime", seed=1, **options)
    assert checked.checks > 0
    assert_acts_as_payload(payload, checked)
