"""The engine `markov`, and the findings of section 4.5 of the paper on small studies."""

import numpy as np
import pytest
from oracles import NESTED_KINDS
from workflows import run_study

from cpc.models.markov import three_state

SMALL = {"payload": {"family": "random_clifford", "qubits": 5}, "checks": [0, 4], "seed": 1}
WASHINGTON = {
    "payload": {"family": "random_clifford", "qubits": 10},
    "checks": [0, 10],
    "cover": True,
    "instances": 3,
    "engines": ["exact", "markov"],
    "payload_error": "bound",
}


def means(rates, *keys):
    return rates.groupby(["checks", "engine", *keys]).mean(numeric_only=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("washington")


@pytest.fixture(scope="module")
def all_to_all(folder):
    scale = {"gate": 0.3, "idle": [0.2, 1]}
    noise = {"backend": "fake_washington", "scale": scale, "noiseless": ["payload_idle"]}
    options = {"kind": list(NESTED_KINDS), "connectivity": "all_to_all", "noise": noise}
    return means(run_study(folder, **WASHINGTON, **options), "scale_idle", "kind")


def test_one_sided_checks_have_the_least_error_and_the_most_shots(all_to_all):
    for idle in (0.2, 1):
        rates = all_to_all.loc[10, "exact", idle]
        assert rates["logical_error"].idxmin() == rates["postselection"].idxmax() == "one_sided"


def test_flags_lower_the_error_and_the_acceptance(all_to_all):
    rates = all_to_all.loc[10, "exact", 0.2]
    ratio = rates.loc["flagged"] / rates.loc["two_sided"]
    assert ratio["logical_error"] < 0.7
    assert ratio["postselection"] < 0.5


def test_idle_noise_ruins_two_sided_checks_and_not_one_sided_ones(all_to_all):
    errors = all_to_all["logical_error"].xs("exact", level="engine")
    assert (errors[10, 0.2] < errors[0, 0.2] / 2).all()
    rise = errors[10, 1] - errors[10, 0.2]
    assert rise["one_sided"] < 0.05
    assert min(rise["two_sided"], rise["flagged"]) > 0.3
    assert errors[10, 1, "two_sided"] > errors[0, 1, "two_sided"]


def test_the_model_matches_with_all_to_all_checks(all_to_all):
    model, exact = (all_to_all.loc[10, engine] for engine in ("markov", "exact"))
    np.testing.assert_allclose(model["postselection"], exact["postselection"], rtol=0.1)
    np.testing.assert_allclose(model["logical_error"], exact["logical_error"], rtol=0.2)


def test_the_bounds_bracket_the_payload_error(all_to_all):
    model, exact = (all_to_all.loc[0, engine] for engine in ("markov", "exact"))
    assert (model["payload_error_min"] < exact["logical_error"]).all()
    assert (exact["logical_error"] < model["payload_error_max"]).all()
    assert (model["payload_error_max"] - model["payload_error_min"] < 1 / 8).all()


def test_the_flagged_model_drifts_on_a_line_unless_the_swaps_are_noiseless(folder):
    scale, quiet = {"gate": 0.3, "idle": 0}, [["payload_idle"], ["flag_swaps"]]
    noise = {"backend": "fake_washington", "scale": scale, "noiseless": quiet}
    rates = run_study(folder, **WASHINGTON, kind="flagged", noise=noise)
    kept = means(rates, "noiseless")["postselection"]
    ratio = kept[10, "markov"] / kept[10, "exact"]
    assert ratio["payload_idle"] < 0.8
    assert ratio["flag_swaps"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("source", ["exact", "bound"])
def test_depolarizing_noise_takes_the_three_state_model(source, tmp_path):
    options = {"noise": {"two_qubit": 0.01}, "payload_error": source}
    rates = means(run_study(tmp_path, **SMALL, engines=["markov", "exact"], **options))
    start = {
        "exact": rates["logical_error"][0, "exact"],
        "bound": rates["payload_error_max"][0, "markov"],
    }
    assert start["exact"] < start["bound"]
    expected = three_state(3 / 4 * 5, 0.01, start[source], 4)
    assert rates["logical_error"][4, "markov"] == pytest.approx(expected.logical_error)


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "flagged", "noise": {"two_qubit": 0.01}},
        {"kind": "two_sided", "error": "bits", "noise": {"two_qubit": 0.01}},
        {"kind": "two_sided", "noise": {"one_qubit": 0.005}},
        {"kind": "one_sided", "noise": {"readout": 0.05}},
        {"kind": "one_sided", "noise": {"two_qubit": {"XZ": 0.005, "YI": 0.005}}},
    ],
)
def test_other_noise_and_flags_take_the_extended_model(options, tmp_path):
    rates = means(run_study(tmp_path, **SMALL, engines=["markov", "exact"], instances=6, **options))
    model, exact = (rates.xs(engine, level="engine") for engine in ("markov", "exact"))
    assert model["logical_error"][0] == pytest.approx(exact["logical_error"][0])
    assert model["postselection"][4] == pytest.approx(exact["postselection"][4], rel=0.03)


def test_readout_checks_take_their_own_model(tmp_path):
    study = {"payload": {"family": "empty", "qubits": 1}, "kind": "readout", "checks": 2}
    rates = run_study(tmp_path, **study, noise={"readout": 0.1}, engines=["markov"])
    assert rates["postselection"][0] == pytest.approx(0.9**3 + 0.1**3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "search", "effort": 0.01}, "searched checks"),
        ({"kind": "two_sided", "paulis": "z"}, "paulis: z"),
        ({"confidence": 0.9}, "do not decode"),
        ({"kind": "spacetime", "checks": 0}, "no model of spacetime checks"),
        ({"payload": {"family": "conjugated_clifford", "qubits": 5}}, "for Clifford payloads"),
    ],
)
def test_what_no_model_of_the_paper_covers_gets_no_number(options, message, tmp_path):
    with pytest.warns(UserWarning, match=message):
        rates = run_study(tmp_path, **SMALL | options, noise={"two_qubit": 0.01}, engines="markov")
    assert rates[["postselection", "logical_error"]].isna().all(axis=None)


def test_a_majority_of_three_accepts_every_shot_and_no_more(tmp_path):
    study = {"payload": {"family": "empty", "qubits": 6}, "kind": "readout", "checks": 2}
    noise = {"two_qubit": [0.003, 0.01, 0.02]}
    rates = run_study(tmp_path, **study, decoding="majority", noise=noise, engines=["markov"])
    assert rates["postselection"].between(1 - 1e-12, 1).all()
