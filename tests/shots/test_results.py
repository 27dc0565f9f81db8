"""The same shots, written by the libraries that users have, must give the same kept counts."""

import base64
import io
import json
import pickle
import pprint
import random
import warnings
import zlib
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from fuzz import damaged
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.result import Result
from qiskit_ibm_runtime import RuntimeEncoder

from cpc.base.errors import InputError, Notice
from cpc.shots.decoding import Decoding
from cpc.shots.results_file import read_records


class Shots:
    """Random shots of random registers, with their kept counts worked out bit by bit."""

    def __init__(self, seed, sizes=None, shots=60):
        rng = np.random.default_rng(seed)
        sizes = sizes or [*rng.choice([2, 3, 5, 8, 13, 70], rng.integers(1, 4)).tolist(), 2]
        names = [*["meas", "b", "alpha"][: len(sizes) - 1], "checks"]
        self.registers, width = tuple(zip(names, sizes, strict=True)), sum(sizes)
        own = width - sizes[-1]
        detectors = np.hstack([rng.random((sizes[-1], own)) < 0.5, np.eye(sizes[-1], dtype=bool)])
        self.decoding = Decoding(self.registers, detectors, tuple(range(own)))
        pool = rng.random((12, width)) < 0.5
        pool[:7, own:] = pool[:7, :own].astype(int) @ detectors[:, :own].T % 2
        pool[-1] = True
        self.bits = pool[np.append(rng.integers(12, size=shots - 1), -1)]
        parts = np.split(self.bits, np.cumsum(sizes)[:-1], axis=1)
        self.arrays = {
            name: BitArray.from_bool_array(part, order="little")
            for name, part in zip(names, parts, strict=True)
        }
        self.result = PrimitiveResult([SamplerPubResult(DataBin(**self.arrays))])
        self.joined = self.result[0].join_data()
        self.counts, self.strings = self.joined.get_counts(), self.joined.get_bitstrings()
        self.lists = {name: array.get_bitstrings() for name, array in self.arrays.items()}
        self.spaced = [" ".join(row[::-1]) for row in zip(*self.lists.values(), strict=True)]
        passed = ~(self.bits.astype(int) @ detectors.T % 2).any(axis=1)
        kept = (text for text, ok in zip(self.spaced, passed, strict=True) if ok)
        self.kept = Counter(text.partition(" ")[2] for text in kept)
        self.frame = pd.DataFrame(self.counts.items(), columns=["outcome", "count"])

    def legacy(self, memory):
        shots = [hex(int(text, 2)) for text in self.strings]
        data = {"counts": dict(Counter(shots))} | ({"memory": shots} if memory else {})
        header = {"memory_slots": self.bits.shape[1], "creg_sizes": self.registers}
        run = {"shots": len(shots), "success": True, "data": data, "header": header}
        job = {"backend_name": "b", "backend_version": "1", "job_id": "j", "success": True}
        return Result.from_dict(job | {"results": [run]})

    def rest(self):
        data = {
            name: {"samples": [hex(int(text, 2)) for text in self.lists[name]], "num_bits": size}
            for name, size in self.registers
        }
        return {"results": [{"data": data, "metadata": {}}], "metadata": {"version": 2}}

    def columns(self):
        """By register, a column for each of its bits, bit 0 first."""
        return {
            name: bits.to_bool_array("little").astype(int) for name, bits in self.arrays.items()
        }

    def cirq(self):
        """As `cirq.to_json` writes a result."""
        records = {
            name: {"packed_digits": np.packbits(bits).tobytes().hex(), "binary": True}
            | {"dtype": "int8", "shape": [len(bits), 1, bits.shape[1]]}
            for name, bits in self.columns().items()
        }
        return {"cirq_type": "ResultDict", "params": {"param_dict": []}, "records": records}

    def pytket(self, counted):
        """As `BackendResult.to_dict`, with the bits in an order of its own."""
        names = [[name, [i]] for name, size in self.registers for i in range(size)]
        order = sorted(range(len(names)), key=names.__getitem__)
        rows, width = np.packbits(self.bits[:, order], axis=1).tolist(), len(names)
        counts = [
            {"outcome": {"width": width, "array": [list(row)]}, "count": count}
            for row, count in Counter(map(tuple, rows)).items()
        ]
        held = {"counts": counts} if counted else {"shots": {"width": width, "array": rows}}
        return {"qubits": [], "bits": sorted(names)} | held

    def read(self, folder, content):
        path = folder / "result"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_records(path, self.decoding, folder)


def saved(save, *arrays, **options):
    save(file := io.BytesIO(), *arrays, **options)
    return file.getvalue()


def runtime(value):
    return json.dumps(value, cls=RuntimeEncoder)


def lines(shots, pattern, spaced=False):
    counts = Counter(shots.spaced) if spaced else shots.counts
    return "\n".join(pattern.format(*pair) for pair in counts.items())


OBJECTS = {
    "strings": lambda s: s.strings,
    "spaced strings": lambda s: tuple(s.spaced),
    "string array": lambda s: np.array(s.strings),
    "byte string array": lambda s: np.array(s.strings, dtype="S"),
    "numbers": lambda s: [int(text, 2) for text in s.strings],
    "integer keys": lambda s: s.joined.get_int_counts(),
    "bytes": lambda s: s.joined.array,
    "items": lambda s: s.counts.items(),
    "most common": lambda s: Counter(s.counts).most_common(),
    "register arrays": lambda s: s.arrays,
    "register lists": lambda s: s.lists,
    "register bytes": lambda s: {name: bits.array for name, bits in s.arrays.items()},
    "register frame": lambda s: pd.DataFrame(s.lists),
    "register counts": lambda s: pd.DataFrame(s.lists).value_counts(),
    "frame": lambda s: s.frame,
    "sorted frame": lambda s: s.frame.sort_values("count"),
    "indexed frame": lambda s: s.frame.set_index("outcome"),
    "nameless frame": lambda s: pd.DataFrame(s.counts.items()),
    "wide frame": lambda s: pd.DataFrame([s.counts]),
    "frame of shots": lambda s: pd.DataFrame({"shot": range(60), "bitstring": s.strings}),
    "series": lambda s: pd.Series(s.counts),
    "series of shots": lambda s: pd.Series(s.strings),
    "value counts": lambda s: pd.Series(s.strings).value_counts(),
    "records": lambda s: s.frame.to_dict("records"),
    "record array": lambda s: s.frame.to_records(),
    "rest": Shots.rest,
    "result": lambda s: s.legacy(False),
    "result with memory": lambda s: s.legacy(True),
    "loaded npz": lambda s: np.load(io.BytesIO(saved(np.savez, **s.lists))),
}
TEXTS = {
    "runtime result": lambda s: runtime(s.result),
    "runtime pub": lambda s: runtime(s.result[0]),
    "runtime data": lambda s: runtime(s.result[0].data),
    "runtime bits": lambda s: runtime(s.joined),
    "runtime legacy": lambda s: runtime(s.legacy(True)),
    "rest": lambda s: json.dumps(s.rest(), indent=1),
    "cirq": lambda s: json.dumps(s.cirq()),
    "printed cirq": lambda s: "\n".join(
        f"{name}=" + ", ".join("".join(map(str, bit)) for bit in bits.T)
        for name, bits in s.columns().items()
    ),
    "pytket shots": lambda s: json.dumps(s.pytket(False)),
    "pytket counts": lambda s: json.dumps(s.pytket(True)),
    "numpy scalars": lambda s: str({np.str_(k): np.int64(n) for k, n in s.counts.items()}),
    "result dict": lambda s: json.dumps(s.legacy(False).to_dict()),
    "registers": lambda s: json.dumps(s.lists | {"job": "x", "qubits": [3, 4]}),
    "register bytes": lambda s: json.dumps({k: v.array.tolist() for k, v in s.arrays.items()}),
    "integer keys": lambda s: json.dumps(s.joined.get_int_counts()),
    "pairs": lambda s: json.dumps(list(s.counts.items())),
    "named": lambda s: json.dumps({"bell": s.counts}),
    "printed": lambda s: f"Counts [run 1]: {dict(Counter(s.spaced))}\nDone.",
    "printed integers": lambda s: f"Out[3]: {s.joined.get_int_counts()}",
    "pretty": lambda s: pprint.pformat({"shots": 60, "ok": True, "counts": Counter(s.counts)}),
    "printed pairs": lambda s: str(Counter(s.counts).most_common()),
    "printed array": lambda s: str(np.array(s.strings)),
    "array repr": lambda s: repr(np.array(s.strings)),
    "printed frame": lambda s: s.frame.to_string(),
    "printed series": lambda s: pd.Series(s.counts).to_string(dtype=True),
    "printed registers": lambda s: pd.DataFrame(s.lists).to_string(),
    "series json": lambda s: pd.Series(s.counts).to_json(),
    "indexed json": lambda s: s.frame.set_index("outcome").to_json(),
    "indexed json by row": lambda s: s.frame.set_index("outcome").to_json(orient="index"),
    "json lines": lambda s: s.frame.to_json(orient="records", lines=True),
    "registers json": lambda s: pd.DataFrame(s.lists).to_json(),
    "csv": lambda s: s.frame.to_csv(),
    "series csv": lambda s: pd.Series(s.counts).to_csv(),
    "nameless csv": lambda s: pd.DataFrame(s.counts.items()).to_csv(),
    "wide csv": lambda s: pd.DataFrame([s.counts]).to_csv(index=False),
    "with shares": lambda s: s.frame.assign(probability=s.frame["count"] / 60).to_csv(sep=";"),
    "shots csv": lambda s: pd.Series(s.strings, name="bitstring").to_csv(),
    "shot column": lambda s: pd.DataFrame({"bits": s.strings, "shot": range(60)}).to_csv(),
    "bare shot column": lambda s: "\n".join(f"{x},{n}" for n, x in enumerate(s.strings, 1)),
    "registers csv": lambda s: pd.DataFrame(s.lists).to_csv(index=False),
    "register counts": lambda s: pd.DataFrame(s.lists).value_counts().to_csv(),
    "bit columns": lambda s: pd.DataFrame(
        s.bits.astype(int), columns=[f"{name}[{i}]" for name, n in s.registers for i in range(n)]
    ).to_csv(),
    "spaces": lambda s: "Results of run 7\n\n" + lines(s, "{} {}"),
    "spaced outcomes": lambda s: lines(s, "{} {}", spaced=True),
    "spaced shots": lambda s: "\n".join(s.spaced),
    "count first": lambda s: lines(s, "{1:7} {0}"),
    "colons": lambda s: lines(s, "'{}': {}", spaced=True),
    "exponents": lambda s: lines(s, "{},{:.18e}") + "\nTotal,60",
    "markdown": lambda s: "| State | Shots |\n|---|--:|\n" + lines(s, "| {} | {} |"),
} | {
    f"pandas {orient}": lambda s, orient=orient: s.frame.to_json(orient=orient)
    for orient in ("columns", "records", "index", "split", "table", "values")
}
FILES = TEXTS | {
    "npy": lambda s: saved(np.save, s.strings),
    "npy bytes": lambda s: saved(np.save, s.joined.array),
    "npy pairs": lambda s: saved(np.save, list(s.counts.items())),
    "npz": lambda s: saved(np.savez_compressed, **{k: v.array for k, v in s.arrays.items()}),
    "npz nameless": lambda s: saved(np.savez, s.strings),
    "npz counts": lambda s: saved(np.savez, keys=list(s.counts), counts=list(s.counts.values())),
    "parquet": lambda s: s.frame.to_parquet(),
    "feather": lambda s: saved(s.frame.to_feather),
}
SAMPLES = [Shots(seed) for seed in range(8)]
SMALL = Shots(1, [1, 2, 2])


@pytest.mark.parametrize("form", OBJECTS)
def test_shots_round_trip_through_python_objects(form):
    for shots in [SMALL, *SAMPLES]:
        assert shots.decoding.postselect(OBJECTS[form](shots)) == shots.kept


@pytest.mark.parametrize("form", FILES)
def test_shots_round_trip_through_files(tmp_path, form):
    for shots in [SMALL, *SAMPLES]:
        records = shots.read(tmp_path, FILES[form](shots))
        assert (records.shots, shots.decoding.postselect(records)) == (60, shots.kept)


@pytest.mark.parametrize("form", TEXTS)
def test_a_title_an_encoding_and_empty_lines_change_nothing(tmp_path, form):
    text = "Job 12 on ibm_fez, 60 shots\n\n" + TEXTS[form](SMALL).replace("\n", "\n\n") + "\n\n"
    for encoding, end in [("utf-16", "\r\n"), ("utf-8-sig", "\r")]:
        records = SMALL.read(tmp_path, text.replace("\n", end).encode(encoding))
        assert (records.shots, SMALL.decoding.postselect(records)) == (60, SMALL.kept)


@pytest.mark.parametrize(
    "text",
    [
        '00000,"1,200"\n11111,7',
        "00000;1.200\n11111;7",
        "00000;1 200\n11111;7",
        "00000\t1'200\n11111\t7",
        "00000 1,200\n11111 7",
        "11111: 7\n00000: 1,200",
        "00000;1,20E+03\n11111;7,00E+00",
        "00000;1.200,00\n11111;7,00",
        '{"00000": 1.2e3, "11111": 7.0}',
        '{"00000": "1,200", "11111": "7"}',
    ],
)
def test_counts_may_have_an_exponent_or_a_thousands_separator(tmp_path, text):
    assert sorted(SMALL.read(tmp_path, text).weights) == [7, 1200]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"00000": 1.0}, "probabilities"),
        ({"00000": 1.0, "00001": 0.0}, "probabilities"),
        (pd.DataFrame({"outcome": ["00000"], "probability": [1]}), "not a probability"),
        (pd.Series(["00000"]).value_counts(normalize=True), "probabilit"),
        (pd.read_csv(io.StringIO("outcome,count\n00010,5\n00011,6")), "dtype=str"),
        (SMALL.bits, "order='little'"),
        (SMALL.bits.astype(int).tolist(), "order='little'"),
        ({(0, 1, 1, 0, 0): 4}, "order='little'"),
        ({name: bits.get_counts() for name, bits in SMALL.arrays.items()}, "Separate counts"),
        ({"b": SMALL.lists["b"]}, "Give all registers"),
        (SMALL.lists | {"b": SMALL.lists["b"][1:]}, "differ in their shots"),
        (DataBin(c=SMALL.arrays["b"]), "2 bits|has the registers"),
        (Shots(1, [2, 2, 2]).legacy(False), "6 bits"),
        ({"measurementCounts": {"00000": 1}, "measuredQubits": [0, 1, 2, 3, 4]}, "which qubit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ambiguous_objects_are_refused_with_a_remedy(data, message):
    with pytest.raises(InputError, match=message):
        SMALL.decoding.postselect(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"00000": 1.0}', "probabilities"),
        ("00000;1.200\n11111;7.000", "decimal mark or a thousands separator"),
        ("outcome,time\n00000,5\n00000,9\n00001,12", "counts or numbers that label"),
        ("00000,1\n00001,2\n00011,3", "counts or numbers that label"),
        ("outcome,count\n#DIV/0!,4\n00000,5", "line 2: a cell holds #DIV/0!"),
        ("00000\n#N/A\n00000", "line 2: a cell holds #N/A"),
        ('{"10": 4, "11": 5}', "does not fit"),
        ("0 1 1 0 1\n1 1 0 0 1", "which end"),
        (str(SMALL.bits.astype(int)), "which end"),
        (saved(np.savetxt, SMALL.bits), "which end"),
        ("{'00000': 1}\n{'00001': 1}", "2 circuits"),
        (runtime(BitArray(np.zeros((3, 4, 1), dtype=np.uint8), 5)), "3 parameter values"),
        (pickle.dumps(SMALL.counts), "pickle"),
        (saved(np.save, SMALL.counts), "pickled"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_ambiguous_files_are_refused_with_a_remedy(tmp_path, content, message):
    with pytest.raises(InputError, match=f"result.*{message}"):
        SMALL.read(tmp_path, content)


def test_numbers_that_may_be_of_one_register_are_questioned():
    one = SMALL.arrays["b"]
    for data in (one.get_int_counts(), {"0x1": 50, "0x2": 50}, one.array):
        with pytest.warns(Notice, match="all its registers"):
            SMALL.decoding.postselect(data)
    with warnings.catch_warnings(action="error"):
        SMALL.decoding.postselect(SMALL.joined.get_int_counts())


def test_a_table_of_numbers_by_register_says_which_order_was_taken():
    frame = pd.DataFrame({name: bits.array[:, 0] for name, bits in SMALL.arrays.items()})
    with pytest.warns(Notice, match="bit 0 lowest"):
        assert SMALL.decoding.postselect(frame) == SMALL.kept
    with warnings.catch_warnings(action="error"):
        SMALL.decoding.postselect(pd.DataFrame(SMALL.lists))


def test_a_reversed_order_is_noticed_or_said_to_be_undecidable(tmp_path):
    shots = Shots(3, [9, 6], 400)
    with pytest.warns(Notice, match="read backwards"):
        shots.read(tmp_path, "\n".join(text[::-1] for text in shots.strings))
    with warnings.catch_warnings(action="error"):
        shots.read(tmp_path, "\n".join(shots.strings))
    # Readout checks that copy every bit hold from either end.
    shots.decoding = Decoding((("c", 4), ("checks", 4)), np.tile(np.eye(4, dtype=bool), 2), (0,))
    with pytest.warns(Notice, match="cannot tell the order"):
        shots.read(tmp_path, '{"00010001": 60, "01110111": 40}')
    with warnings.catch_warnings(action="error"):
        shots.read(tmp_path, '{"00000000": 60, "11111111": 40}')
        shots.read(tmp_path, '{"0x11": 60, "0x77": 40}')


def test_brakets_qubits_are_matched_by_the_circuit_beside_the_decoding(tmp_path):
    qubits, listed = [7, 2, 0, 5, 3], [0, 2, 3, 5, 7]
    rows = SMALL.bits[:, [qubits.index(qubit) for qubit in listed]].astype(int).tolist()
    counts = Counter("".join(map(str, row)) for row in rows)
    forms = [{"measurements": rows}, {"measurementCounts": counts}]
    texts = [json.dumps(form | {"measuredQubits": listed}) for form in forms]
    with pytest.raises(InputError, match="which qubit writes which bit"):
        SMALL.read(tmp_path, texts[0])
    bits = [f"{name}[{i}]" for name, size in SMALL.registers for i in range(size)]
    program = (f"{bit} = measure q[{q}];\n" for bit, q in zip(bits, qubits, strict=True))
    (tmp_path / "circuit.qasm").write_text("".join(program))
    for text in texts:
        assert SMALL.decoding.postselect(SMALL.read(tmp_path, text)) == SMALL.kept


def test_an_array_cannot_claim_more_memory_than_its_file_has(tmp_path):
    claim = saved(np.save, np.zeros(9, dtype=np.uint8)).replace(
        b"(9,), }" + b" " * 12, b"(9" + b"9" * 12 + b",), }"
    )
    tagged = {"__type__": "ndarray", "__value__": base64.b64encode(zlib.compress(claim)).decode()}
    for content in (claim, json.dumps(tagged)):
        with pytest.raises(InputError, match="damaged"):
            SMALL.read(tmp_path, content)


@pytest.mark.parametrize("rounds", [25, pytest.param(400, marks=pytest.mark.slow)])
def test_damaged_files_end_in_a_result_or_an_input_error(tmp_path, rounds):
    rng, ends = random.Random(rounds), Counter()
    for write in FILES.values():
        content = write(SMALL)
        for _ in range(rounds):
            try:
                records = SMALL.read(tmp_path, damaged(content, rng))
            except InputError:
                ends["refused"] += 1
            else:
                assert sum(SMALL.decoding.postselect(records).values()) <= records.shots
                ends["read"] += 1
    assert min(ends["read"], ends["refused"]) > rounds
