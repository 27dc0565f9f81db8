"""The folder that holds everything paid for on one device. Nothing here deletes a file."""

import fcntl
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from cpc.base.arrays import Octets
from cpc.base.errors import InputError
from cpc.base.tables import atomic, read_provenance, read_table, write_table
from cpc.compile.records import Records
from cpc.hardware.journal import Entry, Item
from cpc.hardware.runs import Run
from cpc.noise.device import Device
from cpc.noise.snapshot import write_device


@dataclass(frozen=True)
class Store:
    folder: Path  # named after the device

    @property
    def backend(self) -> str:
        return self.folder.name

    @property
    def calibration(self) -> Path:
        """What circuits are compiled for. It stays, so that a new day moves no circuit."""
        return self.folder / "calibration.parquet"

    def job_calibration(self, job: str) -> Path:
        return self.folder / "calibrations" / f"{job}.parquet"

    @property
    def rep_delay(self) -> float:
        """The seconds that the device waits between shots."""
        return float(json.loads((self.folder / "timing.json").read_bytes())["rep_delay"])

    def pin(self, device: Device, rep_delay: float) -> None:
        with atomic(self.folder / "timing.json") as scratch:
            scratch.write_text(json.dumps({"rep_delay": rep_delay}) + "\n")
        write_device(self.calibration, device)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps two studies from buying the same shots at once. A kill releases it."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / ".lock").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def journal(self) -> list[Entry]:
        return [Entry.read(path) for path in sorted(self.folder.glob("journal/cpc-*.json"))]

    def note(self, entry: Entry) -> None:
        entry.write(self.folder / "journal" / f"{entry.tag}.json")

    def bought(self, keys: Iterable[str]) -> dict[str, dict[str, int]]:
        """By run and tag, the shots of each circuit that are here or on their way."""
        shots = defaultdict[str, dict[str, int]](dict)
        for entry in self.journal():
            for item in entry.items if entry.ids else ():
                shots[item.key][entry.tag] = entry.shots
        for key in keys:
            for path in self._files(key):
                if (tag := path.name.split(".")[0]) not in shots[key]:
                    shots[key][tag] = read_provenance(path)["shots_asked"]
        return shots

    def awaited(self, entry: Entry) -> list[str]:
        """The entry's jobs whose shots are not all here."""
        return [
            job
            for job in entry.ids
            if not all(self._file(item.key, entry.tag, job).exists() for item in entry.items)
        ]

    def save(self, entry: Entry, job: str, item: Item, measured: Sequence[Octets]) -> None:
        """File the shots of each of the item's circuits as they were measured, a row per shot."""
        flips = np.array([list(bytes.fromhex(text)) for text in item.flips], dtype=np.uint8)
        twirls = np.repeat(flips, [len(shots) for shots in measured], axis=0)
        jobs = pa.DictionaryArray.from_arrays(np.zeros(len(twirls), dtype=np.int8), [job])
        table = pa.table(
            {"job": jobs, "bits": _column(np.vstack(measured)), "twirl": _column(twirls)}
        )
        about = {"backend": self.backend, "width": item.width, "shots_asked": entry.shots}
        write_table(self._file(item.key, entry.tag, job), "shots", table, about)

    def records(self, run: Run) -> Iterator[Records]:
        """Every stored shot of the run. This is the back end of a real device, and is offline."""
        if not (paths := self._files(run.key)):
            raise InputError(
                f"{self.folder} has no shots of the circuit {run.key}. Submit and collect it first."
            )
        for path in paths:
            table = read_table(path, "shots")
            yield Records(_rows(table["bits"]) ^ _rows(table["twirl"]))

    def _file(self, key: str, tag: str, job: str) -> Path:
        return self.folder / "shots" / key / f"{tag}.{job}.parquet"

    def _files(self, key: str) -> list[Path]:
        return sorted((self.folder / "shots" / key).glob("cpc-*.parquet"))


def _column(rows: Octets) -> pa.Array:
    data = pa.py_buffer(rows.tobytes())
    return pa.Array.from_buffers(pa.binary(rows.shape[1]), len(rows), [None, data])


def _rows(column: pa.ChunkedArray) -> Octets:
    size, data = column.type.byte_width, column.combine_chunks().buffers()[1]
    return np.frombuffer(data, dtype=np.uint8, count=len(column) * size).reshape(-1, size)
