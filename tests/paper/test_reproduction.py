"""The reproduction table: its rules can fail, and its verdicts follow the results."""

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT
from workflows import run_study, snakemake

from cpc.base.errors import InputError
from cpc.paper.figures import fig04_line, fig05_markov_model
from cpc.paper.reproduction import markov, report
from cpc.paper.reproduction.claim import (
    ERROR,
    KEPT,
    Claim,
    equal,
    follows,
    higher,
    lower,
    near,
    ordered,
    pick,
    text,
)
from cpc.study.results import Results
from cpc.workflow.plan.work import plan_work


def rates(*values, width=0.0, accepted=1000):
    ends = {"": 0, "_low": -width, "_high": width}
    columns = {y + end: np.add(values, by) for y in (ERROR, KEPT) for end, by in ends.items()}
    return pd.DataFrame({"checks": range(len(values)), "accepted": accepted, **columns})


def score(finding):
    return finding.agreeing, finding.compared


def test_near_allows_a_tenth_and_no_more():
    assert score(near([109, 111, 89, np.nan], [100] * 4)) == (1, 4)


def test_two_hopeless_rates_do_not_agree_for_being_close_to_one():
    assert score(near([0.98, 0.9962], [0.9963, 0.9963], rates=True)) == (1, 2)


def test_rates_differ_only_if_their_intervals_lie_apart():
    first, second = rates(0.1, 0.1, 0.3, width=0.02), rates(0.2, 0.13, 0.2, width=0.02)
    assert score(lower(first, second, ERROR, ["checks"])) == (1, 3)
    assert score(higher(first, second, ERROR, ["checks"])) == (1, 3)
    assert score(lower(first[:1], second, ERROR, ["checks"])) == (1, 1)


def test_a_model_fails_where_it_is_off_or_missing():
    truth = rates(0.2, 0.2, 0.2, 0.2, width=0.01)
    assert score(follows(rates(0.23, 0.24, 0.17), truth, ["checks"])) == (2, 8)


def test_an_error_from_few_shots_is_not_held_against_a_model():
    assert score(follows(rates(0.2, 0.5), rates(0.2, 0.2, accepted=[10, 9]), ["checks"])) == (2, 3)


def test_equalities_and_inequalities_can_fail():
    assert score(equal([1, 1 + 1e-6], 1)) == (1, 2)
    assert score(ordered([1, 1, np.nan], 2, [3, 1.5, 3])) == (1, 3)
    assert "≤" not in ordered(2, 1).ours


def test_nothing_to_compare_is_never_agreement():
    with pytest.raises(InputError, match="checks"):
        pick(rates(0.1), checks=20)
    with pytest.raises(ValueError, match="no values"):
        near([], [])


def test_the_page_counts_the_verdicts_and_gives_reasons_only_for_disagreements():
    findings = near(1, 1), near([1, 2], [1, 1]), near(2, 1), text("w", "m")
    claims = [Claim("§1", "|0⟩", found, f"Cause {i}.") for i, found in enumerate(findings)]
    table = pd.DataFrame([{"section": "S", "source": "s", **report.cells(c)} for c in claims])
    assert table["agrees"].tolist() == [True, False, False, None]
    page = report.markdown(table)
    assert "Of 3 claims, 1 agree, 1 agree in part and 1 do not. 1 more" in page
    assert [line.split(" | ", 5)[5] for line in page.splitlines()[-4:]] == [
        "yes |  |",
        "**1 of 2** | Cause 1. |",
        "**no** | Cause 2. |",
        "n/a | Cause 3. |",
    ]


def test_the_page_says_which_values_a_fit_used():
    claims = [Claim("Fig. 15", "c", near(1, 1), fit=fit) for fit in ("used", "held out", "")]
    rows = [
        {"section": s, "source": "s", **report.cells(c)} for s, c in zip("AAB", claims, strict=True)
    ]
    page = report.markdown(pd.DataFrame(rows))
    assert "A fit used the values of 1, " in page
    assert "| c | used | 1 |" in page
    assert "| c | held out | 1 |" in page
    assert page.count("| Fit |") == 1


def test_verdicts_follow_the_results(tmp_path):
    study = {"kind": ["one_sided", "two_sided"], "connectivity": ["all_to_all", "line"]}
    study |= {"payload": {"family": "random_clifford", "qubits": 20}, "noise": {"two_qubit": 1e-3}}
    study |= {"checks": {"from": 0, "to": 20}, "instances": 4, "engines": ["sample", "markov"]}
    run_study(tmp_path, **study, shots=10_000, seed=1)
    fig05 = fig05_markov_model.table(
        {"paper_fig05": Results(tmp_path / "results/study/rates.parquet")}
    )
    fifty = rates(0.1).assign(qubits=50, two_qubit=1e-3, checks=20)
    data = {"fig04": fig04_line.table({}), "fig05": fig05}
    data |= dict.fromkeys(["paper_reproduction_fifty", "paper_reproduction_conjugated"], fifty)

    def verdicts():
        cells = [report.cells(claim) for claim in markov.claims(data)]
        return [
            next(c["agrees"] for c in cells if c["where"] == w) for w in ("Table 1", "Fig. 5", "§6")
        ]

    assert verdicts() == [True, True, True]
    fig05.loc[fig05["engine"] == "markov", KEPT] *= 1.3
    fig05["two_qubit_gates"] *= 1.2
    fifty[f"{ERROR}_high"] = 0.6
    assert verdicts() == [False, False, False]


def test_the_table_needs_every_figure_and_the_paper_does_not_need_it():
    work = plan_work(ROOT, [], {})
    read = set(work.tasks["reproduction", "reproduction"].inputs.values())
    assert {file for file in work.targets["paper"] if file.endswith(".parquet")} < read
    assert not any("reproduction" in file for file in work.targets["paper"])


@pytest.mark.slow
def test_the_target_keeps_the_misprints_and_says_what_is_emulated(tmp_path):
    snakemake(tmp_path, "reproduction")
    table = pd.read_parquet(tmp_path / "results/reproduction.parquet")
    formulas = table[table["claim"].str.match("The matrix G|U_k")]
    assert formulas["agrees"].tolist() == [False, False]
    assert all(row.ours in row.reason for row in formulas.itertuples())  # the mended ones agree
    assert table[table["where"] == "Fig. 15"]["source"].str.contains("EMULATED").all()
    chains = table[table["fit"] != ""].groupby(table["claim"].str[-7:])["fit"].unique()
    assert (list(chains["chain 1"]), list(chains["chain 2"])) == (["used"], ["held out"])
    fit, emulated = (
        pd.read_parquet(tmp_path / f"results/{name}.parquet")[["scale_gate", "scale_idle"]].iloc[0]
        for name in ("emulator_fit", "paper_fig15/rates")
    )
    assert emulated.tolist() == pytest.approx(fit.tolist(), rel=0.05)
    assert "Not explained." not in table["reason"].tolist()
    assert (tmp_path / "results/reproduction.md").read_text() == report.markdown(table)
