"""Sending pubs, buying more shots where too few are kept, and reading jobs back."""

import json
import math
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.providers import JobStatus
from qiskit.providers.jobstatus import JOB_FINAL_STATES

from cpc.base.arrays import Bits, Floats
from cpc.base.errors import InputError, notify
from cpc.integrations.prepared import Prepared, Recipe

_KEY, _VERSION = "cpc", 1  # of the manifest, which the first circuit of a job has in its metadata
_MARGIN = 3  # standard deviations of the kept shots that a purchase allows for
_WORST_FIRST = ("ERROR", "CANCELLED", "INITIALIZING", "VALIDATING", "QUEUED", "RUNNING", "DONE")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 10.0  # seconds between looks at a job


class Part(NamedTuple):
    """A circuit, and a row of values of its parameters for each time that it runs."""

    prepared: Prepared
    values: Floats


class Order(NamedTuple):
    """One of the user's pubs.

    Attributes:
        about: What its primitive needs to make a result of kept shots, as plain JSON.
        parts: Its circuits.
        shots: How many kept shots it wants of each, at each parameter value.
        most: How many it may spend on that.
        metadata: That of the user's circuit.
    """

    about: dict[str, Any]
    parts: list[Part]
    shots: int
    most: int
    metadata: dict[str, Any]


@dataclass
class Outcome:
    """What has come back for one pub, from all jobs together."""

    about: dict[str, Any]
    recipes: list[Recipe]
    kept: list[list[Bits]]  # by part and parameter value, the classical bits of each kept shot
    spent: list[list[int]]  # and the shots that ran
    raw: list[Any] = field(default_factory=list)

    @property
    def fewest(self) -> float:
        return min((len(bits) for part in self.kept for bits in part), default=math.inf)

    @property
    def each(self) -> int:
        return max((shots for part in self.spent for shots in part), default=0)

    def metadata(self, order: Order | None) -> dict[str, Any]:
        """What both primitives report. The last three entries have an item for each part."""
        spent, kept = sum(map(sum, self.spent)), sum(len(b) for part in self.kept for b in part)
        return {
            "acceptance": kept / spent if spent else 1.0,
            "spent_shots": self.each,
            "raw": PrimitiveResult(self.raw),
            "circuit_metadata": order.metadata if order else {},
            "checked": [part.prepared.checked for part in order.parts]
            if order
            else [None] * len(self.recipes),
            "predicted": [recipe.predicted for recipe in self.recipes],
            "unchecked": [recipe.unchecked for recipe in self.recipes],
        }


Finish = Callable[[Outcome, Order | None], Any]


class Sender(NamedTuple):
    sampler: Any
    twirls: int  # the shots of a circuit are a multiple of this
    copies: int  # the circuits that share them


class Job(BasePrimitiveJob):  # type: ignore[misc]
    """What `Sampler.run` and `Estimator.run` return, once its circuits are sent.

    It stands for one job of the underlying sampler, or for several if the pubs differ in their
    shots or if more shots had to be bought.
    """

    def __init__(self, finish: Finish, jobs: Sequence[Any] = ()) -> None:
        super().__init__("")
        self._finish, self._jobs = finish, list(jobs)
        self._manifests: dict[int, dict[str, Any]] = {}
        self._orders: list[Order] = []
        self._sender: Sender | None = None
        self._outcomes: dict[int, Outcome] = {}
        self._call: tuple[str, int] | None = None  # a name for the call of `run`, and its pubs
        self._bought = defaultdict[int, int](int)  # by pub, whether or not all came back
        self._read = 0  # how many of the jobs the outcomes hold
        self._result: Any = None

    @classmethod
    def _start(cls, finish: Finish, orders: list[Order], sender: Sender) -> "Job":
        job = cls(finish)
        job._orders, job._sender, job._call = orders, sender, (uuid.uuid4().hex, len(orders))
        for number, order in enumerate(orders):
            if not order.parts:
                job._outcomes[number] = Outcome(order.about, [], [], [])
        job._buy()
        return job

    @property
    def jobs(self) -> list[Any]:
        """The jobs of the underlying sampler."""
        return list(self._jobs)

    def job_id(self) -> str:
        """The ids of `jobs`, joined by commas. `recover` takes it."""
        return ",".join(job.job_id() for job in self._jobs)

    def result(self, timeout: float | None = None) -> Any:
        """Wait for the shots, and give a `PrimitiveResult` with an item for each pub.

        Raises:
            TimeoutError: `timeout` seconds have passed. The job goes on.
        """
        end, pause = time.monotonic() + (timeout or 0), _FIRST_PAUSE
        while timeout is not None and not self.in_final_state():
            if (left := end - time.monotonic()) <= 0:
                raise TimeoutError(f"Job {self.job_id()} did not finish in {timeout} seconds.")
            time.sleep(min(pause := min(2 * pause, _LONGEST_PAUSE), left))
        while self._read < len(self._jobs):
            self._advance()
        if self._result is None:
            orders, outcomes = dict(enumerate(self._orders)), sorted(self._outcomes.items())
            if self._call and len(outcomes) < self._call[1]:
                notify(
                    f"The result has only the pubs {sorted(self._outcomes)} of {self._call[1]}. "
                    "The others went in other jobs: give all of their ids."
                )
            results = [self._finish(outcome, orders.get(number)) for number, outcome in outcomes]
            self._result = PrimitiveResult(results, {"version": 2, "job_id": self.job_id()})
        return self._result

    def status(self) -> JobStatus:
        """That of the job which is least far. Asking may send the job that buys further shots."""
        while waiting := [job.status() for job in self._jobs[self._read :]]:
            names = (getattr(status, "name", status) for status in waiting)
            if (name := min(names, key=_WORST_FIRST.index)) != "DONE":
                return JobStatus[name]
            self._advance()
        return JobStatus.DONE

    def done(self) -> bool:
        """Whether the result is there."""
        return bool(self.status() == JobStatus.DONE)

    def running(self) -> bool:
        """Whether the job is running, and no longer queued."""
        return bool(self.status() == JobStatus.RUNNING)

    def cancelled(self) -> bool:
        """Whether the job was cancelled."""
        return bool(self.status() == JobStatus.CANCELLED)

    def in_final_state(self) -> bool:
        """Whether the job is done, has failed or was cancelled."""
        return self.status() in JOB_FINAL_STATES

    def cancel(self) -> None:
        """Cancel what has not finished, and buy no further shots."""
        self._sender = None
        for job in self._jobs[self._read :]:
            if not job.in_final_state():
                job.cancel()

    def _advance(self) -> None:
        """Wait for the jobs that are out, and send more if too few shots were kept."""
        for index in range(self._read, len(self._jobs)):
            try:
                result = self._jobs[index].result()
            except Exception as error:
                if index:
                    paid = ",".join(job.job_id() for job in self._jobs[:index])
                    error.add_note(f"The earlier shots are there: `recover({paid!r})` gives them.")
                raise
            manifest = self._manifests.get(index) or _manifest_in(result)
            self._call = self._call or tuple(manifest["call"])
            if self._call != tuple(manifest["call"]):
                raise InputError(
                    "The jobs are of different calls of `run`. Recover each by itself."
                )
            _gather(manifest, result, self._outcomes)
            self._read += 1
        for number, order in enumerate(self._orders):
            outcome = self._outcomes[number]
            for part, kept, spent in zip(order.parts, outcome.kept, outcome.spent, strict=True):
                part.prepared.acceptance = max(1, min(map(len, kept))) / max(1, *spent)
        try:
            self._buy()
        except QiskitError as error:  # a batch may have closed meanwhile
            notify(f"No further shots could be bought ({type(error).__name__}).")
            self._sender = None

    def _buy(self) -> None:
        """Pubs that want equally many shots share a job, as those of a job need equal shots."""
        if (sender := self._sender) is None:
            return
        wanted = defaultdict[tuple[int, int], dict[int, int]](dict)
        for number, order in enumerate(self._orders):
            outcome, spent = self._outcomes.get(number), self._bought[number]
            kept = outcome.fewest if outcome else 0
            if kept < order.shots and order.most - spent >= sender.twirls:
                share = min(part.prepared.acceptance for part in order.parts)
                wanted[order.shots, order.most - spent][number] = _enough(order.shots - kept, share)
        for (_, left), needs in wanted.items():
            each = min(-(-max(needs.values()) // sender.twirls), left // sender.twirls)
            # Pubs that need no shots are listed too, so that a recovered result has them.
            listed = {
                n: order for n, order in enumerate(self._orders) if n in needs or not order.parts
            }
            pubs, manifest = _pubs(listed, self._call)
            try:
                job = sender.sampler.run(pubs, shots=each * sender.twirls // sender.copies)
            except Exception as error:
                if self._jobs:
                    error.add_note(f"Jobs that were sent before: {self.job_id()}")
                raise
            self._manifests[len(self._jobs)] = manifest
            self._jobs.append(job)
            for number in needs:
                self._bought[number] += each * sender.twirls


def _enough(kept: float, acceptance: float) -> int:
    """The shots that are very likely to leave this many."""
    share = min(max(acceptance, 1e-9), 1)
    return math.ceil((kept + _MARGIN * math.sqrt(kept * (1 - share))) / share)


def _pubs(orders: dict[int, Order], call: Any) -> tuple[list[tuple[Any, ...]], dict[str, Any]]:
    """What the sampler gets, and the manifest that says how to read its results."""
    pubs, listed = list[tuple[Any, ...]](), []
    for number, order in orders.items():
        parts = []
        for prepared, values in order.parts:
            # Without parameters Runtime runs a circuit once, whatever the shape of its sweep.
            rows = [values] if values.size else [None] * len(values)
            rows = [values[0]] if values.size and len(values) == 1 else rows
            pubs += [(circuit, row) for circuit in prepared.circuits for row in rows]
            parts.append({"recipe": asdict(prepared.recipe), "points": len(values)})
        listed.append({"pub": number, "about": order.about, "parts": parts})
    manifest, first = {"version": _VERSION, "call": call, "pubs": listed}, pubs[0][0].copy()
    first.metadata = {_KEY: json.dumps(manifest)}  # as text, since Runtime rewrites numbers
    return [(first, pubs[0][1]), *pubs[1:]], manifest


def _manifest_in(result: Any) -> dict[str, Any]:
    metadata = result[0].metadata if isinstance(result, PrimitiveResult) and len(result) else {}
    if (text := (metadata.get("circuit_metadata") or {}).get(_KEY)) is None:
        raise InputError(
            "The job was not sent by cpc.Sampler or cpc.Estimator. For a circuit that you ran "
            "yourself, use Checked.postselect."
        )
    manifest: dict[str, Any] = json.loads(text)
    if manifest["version"] > _VERSION:
        raise InputError("A later release sent the job. Upgrade coherent-pauli-checks.")
    return manifest


def _gather(manifest: dict[str, Any], result: Any, outcomes: dict[int, Outcome]) -> None:
    results: Iterator[Any] = iter(result)
    for entry in manifest["pubs"]:
        recipes = [Recipe(**part["recipe"]) for part in entry["parts"]]
        sizes = [part["points"] for part in entry["parts"]]
        widths = (recipe.decoding.detectors.shape[1] for recipe in recipes)
        none = [[np.zeros((0, w), dtype=np.bool_)] * n for w, n in zip(widths, sizes, strict=True)]
        fresh = Outcome(entry["about"], recipes, none, [[0] * size for size in sizes])
        outcome = outcomes.setdefault(entry["pub"], fresh)
        for recipe, kept, spent in zip(recipes, outcome.kept, outcome.spent, strict=True):
            pieces = [[bits] for bits in kept]
            for twirl in range(len(recipe.flips)):
                point = 0
                while point < len(pieces):
                    outcome.raw.append(next(results))
                    found, shots = recipe.kept(outcome.raw[-1], twirl)
                    for bits in found:
                        pieces[point].append(bits)
                        spent[point], point = spent[point] + shots, point + 1
            kept[:] = map(np.vstack, pieces)
