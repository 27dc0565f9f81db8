"""However a study file is mangled, reading and planning it end in a result or an InputError."""

import random
import re
from contextlib import suppress

import pytest

import cpc
from cpc.study.config import read_studies
from cpc.workflow.plan.rates import rates_task

STUDY = """\
studies:
  first: &base
    payload: {family: brickwork, qubits: 4, depth: 2, per_instance: true}
    kind: [one_sided, flagged]
    connectivity: line
    checks: {from: 0, to: 4, step: 2}
    noise:
      two_qubit: [1e-3, {XX: 0.01}]
      one_qubit: 0
      noiseless: [payload_idle]
    engines: [sample, markov]
    shots: 1e4
    confidence: 0.9
  second:
    <<: *base
    payload:
      file: bell.qasm
    kind: readout
    targets: [0, 1]
    chain: [0, 1, 2]
    noise: {backend: fake_manila, scale: {gate: 2}}
    engines: hardware
    hardware: {on: emulator, twirls: 2, budget: 10}
"""
_SHORT = r"""
[] {} [[]] [{}] {a:} ~ null true no -1 0 2.5 1e99 1e999 .inf 0x1 1_ 1e 1. ² é ? - : , [ ] { } ' " ''
# | > % @ & * *base &base << !!set !!binary !x . .. / ~/ a.parquet ibm ibm_x "\0" "\ud800"
"a\0.parquet"
"""
WORDS = [*_SHORT.split(), "\n", "\t", " ", "- - a", "? [a]", "{from: 1}", "{from: 1, to: 2}"]
WORDS += ["{[a]: b}", "[1, [2]]", "9" * 400, "9" * 90, "x" * 5000]
TOKENS = re.findall(r"[\w.*&<-]+|\W", STUDY)


def mangled(rng):
    tokens = TOKENS.copy()
    words = [at for at, token in enumerate(tokens) if token[0].isalnum()]
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.choice(words) if rng.random() < 0.8 else rng.randrange(len(tokens))
        tokens[at] = rng.choice(rng.choice([WORDS, WORDS, [TOKENS[at] for at in words]]))
    lines = "".join(tokens).splitlines()
    if rng.random() < 0.3:
        at = rng.randrange(len(lines))
        key = lines[at].partition(":")[0]
        lines[at] = rng.choice(
            ["", lines[at][2:], rng.choice(lines), f"{key}: {rng.choice(WORDS)}"]
        )
    data = bytearray("\n".join(lines).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data


@pytest.mark.parametrize("seed", range(3))
def test_a_mangled_study_is_planned_or_refused(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bell.qasm").write_text("OPENQASM 2.0; qreg q[2];")
    rng, path, planned = random.Random(seed), tmp_path / "study.yaml", 0
    for _ in range(400):
        path.write_bytes(mangled(rng))
        with suppress(cpc.InputError):
            planned += all(map(rates_task, read_studies(path).values()))
    assert 0 < planned < 200
