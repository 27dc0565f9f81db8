import contextlib
import json
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from fuzz import damaged
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult

from cpc.base.errors import InputError
from cpc.shots.decoding import RULES, Decoding
from cpc.shots.decoding_file import decoding_text, read_decoding

REGISTERS = (("flag", 2), ("data", 9), ("more", 3))
DETECTORS = np.array([np.isin(range(14), bits) for bits in ([0], [1, 4], [2, 10, 13])])
DECODING = Decoding(REGISTERS, DETECTORS, (2, 3, 10), odd=(1,), result=(2, 3, 10, 12), input="zero")


def pub(bits):
    parts = zip(REGISTERS, np.split(bits, [2, 11], axis=-1), strict=True)
    arrays = {name: BitArray.from_bool_array(part, order="little") for (name, _), part in parts}
    return SamplerPubResult(DataBin(**arrays, shape=bits.shape[:-2]))


def fired(bits):
    return bits.astype(int) @ DETECTORS.T % 2 != [0, 1, 0]


def by_hand(bits):
    kept = bits[~fired(bits).any(axis=1)].astype(int)
    return Counter(f"{row[12]} {row[10]}{row[3]}{row[2]}" for row in kept)


def test_a_sweep_keeps_its_shape():
    bits = np.random.default_rng(1).random((2, 3, 200, 14)) < 0.5
    for shots in (pub(bits), pub(bits).join_data(), PrimitiveResult([pub(bits)])):
        assert np.array_equal(DECODING.syndromes(shots), fired(bits))
        assert np.array_equal(DECODING.mask(shots), ~fired(bits).any(axis=-1))
        assert DECODING.postselect(shots) == [list(map(by_hand, row)) for row in bits]
    assert DECODING.postselect(pub(bits[:1, 0])) == by_hand(bits[0, 0])


def test_several_circuits_give_a_list():
    bits = np.random.default_rng(2).random((3, 100, 14)) < 0.5
    result = PrimitiveResult([pub(bits[0]), pub(bits[1:])])
    assert DECODING.postselect(result) == [by_hand(bits[0]), list(map(by_hand, bits[1:]))]
    assert [mask.shape for mask in DECODING.mask(result)] == [(100,), (2, 100)]
    counts = [pub(each).join_data().get_counts() for each in bits]
    assert DECODING.postselect(counts) == list(map(by_hand, bits))


def test_counts_stand_for_their_shots():
    counts = {"000 000000000 10": 3, "000 000000000 01": 1}
    assert DECODING.mask(counts).tolist() == [True, True, True, False]
    assert DECODING.syndromes(counts)[-1].tolist() == [True, True, False]


@pytest.mark.parametrize("acceptance", [None, 0.25])
def test_the_file_holds_every_field(tmp_path, acceptance):
    (path := tmp_path / "decoding.json").write_text(decoding_text(DECODING, acceptance))
    read, predicted = read_decoding(path)
    assert predicted == acceptance
    assert all(np.array_equal(vars(read)[key], value) for key, value in vars(DECODING).items())


def test_a_file_of_format_1_may_have_no_checks(tmp_path):
    fields = {"format": "cpc decoding", "version": 1, "registers": [["c", 2]], "measured": [0, 1]}
    fields |= {"parities": [], "rule": "unanimous", "predicted_acceptance": 1.0}
    (path := tmp_path / "decoding.json").write_text(json.dumps(fields))
    assert read_decoding(path)[0].postselect({"01": 4, "11": 2}) == {"01": 4, "11": 2}


@pytest.mark.parametrize("seed", range(20))
def test_a_random_decoding_survives_its_file(tmp_path, seed):
    rng = np.random.default_rng(seed)
    registers = tuple((f"r{i}", int(size)) for i, size in enumerate(rng.integers(1, 70, 3)))
    width = sum(size for _, size in registers)
    detectors = rng.random((seed % 5, width)) < 0.1
    measured, result = (tuple(np.flatnonzero(rng.random(width) < 0.5).tolist()) for _ in range(2))
    odd = tuple(np.flatnonzero(rng.random(len(detectors)) < 0.5).tolist())
    decoding = Decoding(registers, detectors, measured, RULES[seed % 2], odd, result)
    (path := tmp_path / "decoding.json").write_text(decoding_text(decoding, None))
    read = read_decoding(path)[0]
    assert all(np.array_equal(vars(read)[key], value) for key, value in vars(decoding).items())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("checks", [0, 2])
def test_a_damaged_file_gives_a_decoding_that_works_or_an_input_error(tmp_path, version, checks):
    registers = (("c", 3), ("checks", 2))[: 1 + bool(checks)]
    decoding = Decoding(registers, np.eye(checks, 3 + checks, 3, dtype=bool), (0, 1, 2))
    text = json.dumps(json.loads(decoding_text(decoding, 0.5)) | {"version": version})
    rng, path, read = random.Random(1), tmp_path / "decoding.json", 0
    for content in (text, *(damaged(text, rng) for _ in range(300))):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with contextlib.suppress(InputError):
            found = read_decoding(path)[0]
            assert sum(found.postselect({"0" * found.detectors.shape[1]: 3}).values()) in (0, 3)
            read += 1
        assert read
    assert read < 200


@pytest.mark.parametrize(
    ("change", "version"),
    [
        ({}, 1),
        ({"rule": "majority"}, 1),
        ({"odd": (1,)}, 2),
        ({"input": "zero"}, 2),
        ({"result": (0, 1)}, 2),
        ({"measured": (0, 4)}, 2),
        ({"detectors": np.eye(3, 5, 2, dtype=bool)}, 2),
        ({"detectors": np.zeros((0, 5), dtype=bool)}, 2),
    ],
)
def test_the_file_has_the_oldest_version_whose_rules_keep_the_same_shots(tmp_path, change, version):
    plain = Decoding((("c", 3), ("checks", 2)), np.eye(2, 5, 3, dtype=bool), (0, 1, 2))
    decoding = replace(plain, **change)
    (path := tmp_path / "decoding.json").write_text(decoding_text(decoding, 0.5))
    assert json.loads(path.read_text())["version"] == version
    counts = {f"{outcome:05b}": 1 + outcome for outcome in range(32)}
    assert read_decoding(path)[0].postselect(data=counts) == decoding.postselect(counts)
