import numpy as np
import pytest
from oracles import NESTED_KINDS, lopsided
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit_aer import AerSimulator

import cpc


@pytest.mark.parametrize("kind", NESTED_KINDS)
def test_every_form_of_result_gives_the_users_counts(kind):
    checked = cpc.protect(lopsided(), 3, kind=kind, connectivity="line", seed=1)
    sampled = StatevectorSampler(seed=1).run([checked.to_qiskit()], shots=50).result()
    ran = AerSimulator().run(checked.to_qiskit(), shots=50, seed_simulator=1).result()
    joined = sampled[0].join_data()
    forms = [sampled, sampled[0], sampled[0].data, joined, joined.get_counts()]
    forms += [joined.get_int_counts(), ran, ran.get_counts(), ran.data()["counts"]]
    for form in forms:
        assert checked.postselect(form) == {"11 001": 50}


def test_failed_shots_are_dropped_and_the_rest_pooled():
    checked = cpc.protect(lopsided(), 2, kind="two_sided", seed=1)
    counts = {"00 10 001": 5, "01 10 001": 7, "00 11 001": 2, "0010001": 1, "00 00 000": 0}
    assert checked.postselect(counts) == {"10 001": 6, "11 001": 2}
    assert checked.postselect({}) == checked.postselect({"11 10 001": 3}) == {}


def test_wide_registers_keep_their_bit_order():
    checked = cpc.protect(QuantumCircuit(70), 66, kind="two_sided", error="bits", seed=1)
    bits = np.random.default_rng(1).random((6, 136)) < 0.5
    bits[:4, 70:] = False
    expected = {"".join("01"[int(b)] for b in row[69::-1]): 1 for row in bits[:4]}
    assert checked.postselect(BitArray.from_bool_array(bits, order="little")) == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"10 001": 1}, "look like '00 00 000'"),
        ({"001 10 00": 1}, "does not fit"),
        ({"00 10 001": 0.5}, "whole number"),
        (BitArray.from_samples(["101"]), "has 3 bits"),
        (3, "Cannot read shots from int"),
    ],
)
def test_shots_of_another_circuit_are_refused(data, message):
    with pytest.raises(cpc.InputError, match=message):
        cpc.protect(lopsided(), 2, seed=1).postselect(data)


def test_a_payload_without_classical_bits_gives_the_number_of_shots_that_pass():
    checked = cpc.protect(QuantumCircuit(2), 2, kind="two_sided", seed=1)
    assert checked.postselect({"00": 7, "01": 2}) == {"": 7}
