import json
from collections import Counter

import numpy as np
import pytest
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult

from cpc.shots.decoding import Decoding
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
