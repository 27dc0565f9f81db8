"""Study files: what they mean however they are saved, and where each mistake is."""

import unicodedata

import pytest

import cpc
from cpc.study.config import read_studies

STUDY = """\
# Étude
studies:
  ghz:
    payload: {family: random_clifford, qubits: 4}
    kind: [one_sided, two_sided]
    checks: {from: 0, to: 4, step: 2}
    noise:
      two_qubit: [1e-3, 0.003]
    engines: [sample, exact]
    shots: 1e4
"""
PAYLOAD = "{family: random_clifford, qubits: 4}"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, overrides=None):
        path = tmp_path / "study.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_studies(path, overrides)

    return read


def test_lists_sweep_and_ranges_are_inclusive(read):
    study = read(STUDY)["ghz"]
    assert (study.checks, study.engines) == ((0, 2, 4), ("sample", "exact"))
    assert [(one.kind, one.noise.two_qubit, one.shots) for one in study.series] == [
        (kind, error, 10_000) for kind in ("one_sided", "two_sided") for error in (0.001, 0.003)
    ]


def test_the_command_line_overrides_one_value(read):
    series = read(STUDY, {"ghz": {"noise": {"readout": "1e-2"}}})["ghz"].series
    assert {(s.noise.two_qubit, s.noise.readout) for s in series} == {(1e-3, 0.01), (3e-3, 0.01)}


@pytest.mark.parametrize(
    ("change", "gate"),
    [({}, 2), ({"noise": {"backend": "fake_torino"}}, 1), ({"hardware": {"on": "aer"}}, 1)],
)
def test_fitted_scales_hold_only_for_the_emulation_of_their_device(read, change, gate):
    noise = "backend: fake_fez\n      scale: {gate: %s}"
    fitted, plain = (
        read(STUDY.replace("two_qubit: [1e-3, 0.003]", noise % scale), {"ghz": change})
        for scale in ("2, fitted_to: Fake_Fez", gate)
    )
    assert fitted == plain


def test_a_study_inherits_from_an_anchor(read):
    studies = read(STUDY.replace("ghz:", "ghz: &base") + "  more:\n    <<: *base\n    checks: 7\n")
    assert (studies["more"].series, studies["more"].checks) == (studies["ghz"].series, (7,))


def test_hardware_makes_every_engine_count_outcomes(read):
    series = read(
        STUDY.replace("exact", "hardware").replace("two_qubit: [1e-3, 0.003]", "backend: fake_fez")
    )
    assert {one.error for one in series["ghz"].series} == {"outcome"}


@pytest.mark.parametrize(
    "content",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.encode("cp1252"),
        STUDY.replace("\n", "\r"),
        STUDY.replace(" ", "\xa0"),
        "---\n" + STUDY + "...\n",
        STUDY.replace("kind", "Kind").replace("one_sided", "One-Sided").replace("exact", "EXACT"),
        STUDY.replace("1e-3", "'1E-03'").replace("1e4", "10_000").replace("0.003", ".003"),
    ],
    ids=range(9),
)
def test_a_study_means_the_same_however_it_is_saved(read, content):
    assert read(content) == read(STUDY)


@pytest.mark.parametrize(
    "name",
    ["my circuits/é.qasm", r"my circuits\é.qasm", "My Circuits/É.QASM", "my circuits/e\u0301.qasm"],
)
def test_a_file_is_found_as_windows_and_macos_find_it(read, tmp_path, name):
    (tmp_path / "my circuits").mkdir()
    (tmp_path / "my circuits" / unicodedata.normalize("NFC", "é.qasm")).touch()
    study = read(STUDY.replace(PAYLOAD, f"{{file: {name}}}"))["ghz"]
    assert study.series[0].payload.file == "my circuits/é.qasm"


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("größe", "cp1252"),
        ("größe", "mac_roman"),
        ("obwód ł", "cp1250"),
        ("схема", "cp1251"),
        ("回路", "cp932"),
        ("电路", "gbk"),
    ],
)
def test_a_file_is_found_by_its_name_in_a_legacy_code_page(read, tmp_path, name, page):
    content = STUDY.replace("É", "E").replace(PAYLOAD, f"{{file: '{name}.qasm'}}").encode(page)
    (tmp_path / f"{name.replace(max(name), chr(ord(max(name)) + 1))}.qasm").touch()
    with pytest.raises(cpc.InputError, match="There is no file"):
        read(content)
    (tmp_path / f"{name}.qasm").touch()
    assert read(content)["ghz"].series[0].payload.file == f"{name}.qasm"


def aliases(levels):
    lists = [f"      - &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(levels)]
    return "\n".join(["seed:\n      - &a0 [1]", *lists])


MISTAKES = [  # what is replaced, by what, and the message from the line on
    ("kind:", "knid:", "line 5, studies.ghz.knid: .*Did you mean 'kind'"),
    ("kind:", "Knid:", "line 5, studies.ghz.knid: .*Did you mean 'kind'"),
    ("two_qubit", "two_qbit", "line 8, studies.ghz.noise.two_qbit: .*Did you mean 'two_qubit'"),
    ("qubits", "qbits", "line 4, studies.ghz.payload.qbits: .*Did you mean 'qubits'"),
    ("one_sided", "one_side", "line 5, studies.ghz.kind: .*Did you mean 'one_sided'"),
    ("exact", "exakt", "line 9, studies.ghz.engines: .*Did you mean 'exact'"),
    ("random_clifford", "clifford", "line 4, .*family: .*Did you mean 'random_clifford'"),
    ("two_qubit: [1e-3, 0.003]", "backend: fake_kingstn", "line 8, .*mean 'fake_kingston'"),
    ("studies", "study", "line 2, study: .*under `studies:`"),
    ("shots: 1e4", "readout: 0.01", "line 10, studies.ghz.readout: .*under `noise`"),
    ("qubits: 4", "qubits:4", "line 4, .*space after the colon"),
    ("shots: 1e4", "kind: flagged", "line 10, studies.ghz.kind: .*repeated"),
    ("shots: 1e4", "Kind: flagged", "line 3, studies.ghz: .*repeated"),
    ("[1e-3, 0.003]", "0,003", "line 8, .*two_qubit: '0,003' .*decimal point"),
    ("[1e-3, 0.003]", "[0,001, 0,003]", "line 8, .*decimal point"),
    ("[1e-3, 0.003]", "[1,5e-3]", "line 8, .*'1,5e-3' .*decimal point"),
    ("\n      two_qubit: [1e-3, 0.003]", " {two_qubit: 0,5}", "line 7, .*decimal point"),
    ("1e4", "10.000", "line 10, studies.ghz.shots: '10.000'"),
    ("1e4", "10,000", "line 10, studies.ghz.shots: '10,000'"),
    ("1e4", "2.5", "line 10, studies.ghz.shots: .*whole number.*2.5"),
    ("1e4", "", "line 10, studies.ghz.shots: It has no value"),
    ("0.003", "1.5", "line 8, .*two_qubit: .*from 0 to 1, not 1.5"),
    ("0.003", "-0.1", "line 8, .*two_qubit: .*from 0 to 1, not -0.1"),
    ("0.003", ".nan", "line 8, .*two_qubit: .*from 0 to 1, not '.nan'"),
    ("0.003", "0.3%", "line 8, .*two_qubit: .*from 0 to 1, not '0.3%'"),
    ("[1e-3, 0.003]", "[]", "line 8, .*two_qubit: The list is empty"),
    ("to: 4", "upto: 4", "line 6, studies.ghz.checks: A range has"),
    (PAYLOAD, "{file: gone.qasm}", "line 4, .*file: There is no file .*gone.qasm"),
    (PAYLOAD, "{file: caf\ufffd.qasm}", "line 4, .*file: .*Save as UTF-8"),
    (PAYLOAD, r'{file: "circuits\ghz.qasm"}', "line 4: .*Write paths with /"),
    ("two_sided]", "two_sided", "line 5: .*brackets"),
    ("# Étude", "```yaml", "line 1: .*Remove the lines with ```"),
    ("    kind", "\tkind", "line 5: .*not tabs"),
    ("shots: 1e4", "shots: 1e4\n---\nstudies:", "line 11: .*one `studies:`"),
    ("shots: 1e4", "targets: [0]", "line 10, studies.ghz.targets: .*does not apply"),
    ("shots: 1e4", "seed: {from: 0, to: 1e15}", "line 3, .*limit of 1,000,000"),
    ("shots: 1e4", "seed: {from: 0, to: 20000}", "line 3, .*limit of 50,000"),
    ("shots: 1e4", "instances: 1e6", "line 3, .*limit of 1,000,000"),
    ("qubits: 4", "qubits: 1e6", "line 4, .*qubits: .*to 2,000"),
    (PAYLOAD, "{family: brickwork, qubits: 99, depth: 1e6}", "line 4, .*limit of 5,000,000"),
    *[
        ("ghz", name, "line 3, .*its folder in results/")
        for name in ("../up", "/tmp/up", "'a; rm b'", "$(id)", "'..'", "-x", "Cache", "'{a}'")
    ],
]


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES, ids=[new for _, new, _ in MISTAKES])
def test_a_mistake_is_refused_with_its_file_line_key_and_remedy(read, old, new, message):
    assert old in STUDY
    with pytest.raises(cpc.InputError, match=f"study.yaml, {message}"):
        read(STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# later\n", "only comments"),
        ("studies:\n", "no study"),
        ("just words", "Expected keys and values"),
        (STUDY.replace("shots: 1e4", aliases(12)), "aliases expand too far"),
        (STUDY.replace("1e4", "&self [*self]"), "aliases expand too far"),
        (STUDY.replace("1e4", "[" * 10**5 + "]" * 10**5), "nest"),
        (STUDY + "#" * 2**20, "limit of 1 MiB"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_study_is_refused_by_name(read, content, message):
    with pytest.raises(cpc.InputError, match=f"study.yaml.*{message}"):
        read(content)


@pytest.mark.parametrize("key", ["token", "my_secret"])
def test_a_secret_in_a_study_is_not_echoed(read, key):
    with pytest.raises(cpc.InputError) as refusal:
        read(STUDY + f"    hardware: {{{key}: abc123}}\n")
    assert "abc123" not in str(refusal.value)
