"""What the circuit diagrams show is read back from their tables and simulated."""

from importlib import import_module

import pytest
import stim

from cpc.paper.wiring import example

_STIM = {"sdg": "S_DAG", "measure": "M"}
_NO_GATES = ("input", "output", "noise", "equals", "error")


def panels(name):
    data = import_module(f"cpc.paper.figures.{name}").table({})
    return [rows for _, rows in data.groupby("panel", sort=False)]


def to_stim(rows):
    circuit = stim.Circuit()
    for gate, *wires in rows[["gate", "first", "second"]].itertuples(index=False):
        if gate not in _NO_GATES:
            circuit.append(_STIM.get(gate, gate.upper()), [w for w in wires if w >= 0])
    return circuit


@pytest.mark.parametrize("name", ["fig01_one_check", "fig02_nested_checks", "fig03_one_sided"])
def test_each_drawn_check_reads_what_its_label_says(name):
    for rows in panels(name):
        measured = rows[rows["gate"] == "measure"]["first"].tolist()
        noisy_input = stim.Circuit("DEPOLARIZE1(0.75) 0 1 2") + to_stim(rows)
        bits = dict(zip(measured, noisy_input.compile_sampler(seed=1).sample(200).T, strict=True))
        checks = rows[rows["label"].str.startswith("must be")]
        assert len(checks) == rows["first"].max() - 2
        for wire, label in checks[["first", "label"]].itertuples(index=False):
            parity = sum(bits[q] * 1 for q in range(3) if f"d_{q + 1}" in label) % 2
            assert (bits[wire] == parity).all()


def test_the_line_shows_the_compiled_left_side_and_where_the_qubits_end():
    checks, flags, *_ = panels("fig04_line")
    drawn = checks[checks["second"] >= 0][["first", "second"]].to_numpy().tolist()
    built = example(3, kind="two_sided", connectivity="line").circuit.pairs.tolist()
    assert drawn == built[: len(drawn)]
    for rows, letters, least in ((checks, "DC", 18), (flags, "FC", 12)):
        ends = rows[rows["gate"] == "output"]["label"].tolist()
        assert ends == [f"${letter}_{i}$" for letter in letters for i in (1, 2, 3)]
        assert least <= (rows["gate"] == "cx").sum() <= least * 1.5


def test_both_sides_of_each_drawn_identity_are_equal():
    for rows in panels("fig04_line")[2:]:
        after = (rows["gate"] == "equals").cumsum() > 0
        assert to_stim(rows[after]).to_tableau() == to_stim(rows[~after]).to_tableau()


def test_a_y_on_the_check_qubit_is_pushed_to_y_and_x_as_in_the_paper():
    rows = panels("fig09_check_element")[-1]
    assert rows[rows["gate"] == "error"]["label"].tolist() == ["Y", "X"]
    assert stim.PauliString("YX").after(to_stim(rows)) in map(stim.PauliString, ("_Y", "-_Y"))
