"""The rounds in which `cpc.compare` narrows down layouts, kinds and numbers of checks.

Every contender gets a short search, and only those near the best get longer ones. What a round
does depends on the results before it, and never on the clock or on the number of cores.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cpc.api.kinds import KINDS
from cpc.api.trials import (
    Trial,
    combined,
    guarded,
    moved,
    request_for,
    searched,
    subsets,
    unchecked_layouts,
)
from cpc.checks.request import Request
from cpc.circuit.idle import used_wires
from cpc.circuit.payload import Payload
from cpc.compile.routing import fits_line
from cpc.search.progress import interrupted, progress
from cpc.search.readout.exposed import Exposed, exposed_rates, worth_copying
from cpc.search.workers import workers

Job = tuple[str, Callable[[], list[Trial]]]
"""The kind that a job works for, and the job."""

_LADDER = (1, 2, 4, 6, *(step << doubling for doubling in range(2, 12) for step in (2, 3)))
_SCOUTING = 0.03
_ORDINARY = 500  # two-qubit gates; a larger payload gets fewer or shorter searches
_HOPELESS = 2.0  # a contender with this many times the least loss is dropped
_CLOSE = 1.3  # and one with this many times can still win by a longer search
_THRIFT = 1.4  # how many times more shots the search for an economical choice must keep
_NOTHING = "none was found that helps and fits the limit on ancillas."


class Tournament:
    """The state of a comparison between its rounds.

    Args:
        payload: The user's circuit.
        request: The options. Its `checks` is the most ancillas.
        kinds: The kinds to try.
    """

    def __init__(self, payload: Payload, request: Request, kinds: Sequence[str]) -> None:
        self.payload, self.request, self.kinds = payload, request, kinds
        self.bare = list[Trial]()  # each layout without checks, the best first
        self.trials = list[Trial]()
        self.reasons = dict[str, str]()  # why a kind may be left without a trial
        # Either option asks for the last few per cent, and gives the search more to choose from.
        self.thorough = request.optimize or request.input == "zero"

    @property
    def size(self) -> int:
        return 1 + len(self.bare[0].checked.circuit.pairs)

    @property
    def scouting(self) -> float:
        """The share of the effort that a short search gets."""
        return _SCOUTING * min(1, _ORDINARY / self.size)

    @property
    def scouting_beside(self) -> float:
        """The same for checks beside the data, whose search takes few steps on a small payload."""
        return self.scouting * min(max(1, _ORDINARY / self.size), 3)

    def place(self, may_move: bool) -> None:
        """Route the payload, in many ways if that takes SWAPs, and score it without checks."""
        request = self.request
        self.bare = unchecked_layouts(self.payload, request)
        routed = [trial.checked.payload for trial in self.bare]
        jobs = list[Job]()
        if may_move and all(layout.placement for layout in routed):
            line = replace(request, kind="two_sided", connectivity="line")
            jobs.append(("", partial(unchecked_layouts, self.payload, line)))
        if (
            request.optimize
            and request.connectivity != "all_to_all"
            and not fits_line(self.payload)
        ):
            size = min(len(layout.circuit.pairs) for layout in routed)
            more = round(request.effort * min(size / 12, 5, 5 * _ORDINARY / (size + 1)))
            seeds = (replace(request, seed=request.seed + 100 * (i + 1)) for i in range(more))
            jobs += [("", partial(unchecked_layouts, self.payload, each)) for each in seeds]
        found = [*self.bare, *self._run("Routing", jobs)]
        distinct = {trial.checked.circuit.ops.tobytes(): trial for trial in found}
        self.bare = sorted(distinct.values(), key=lambda trial: trial.loss)

    def play(self) -> list[Trial]:
        """The rows of the table, after the unchecked one."""
        kinds = self.kinds
        self._round("Trying each kind and layout", self._scouts(kinds))
        self._round("Trying more and fewer checks", self._heats(kinds))
        self._round("Trying other qubits", self._moves())
        self._round("Searching the best at length", self._finals())
        for kind in filter(is_local, kinds):  # of all its layouts, only the winner is shown
            shown = [*self.ranked([kind])[:1], *self._thrifty(kind)]
            self.trials = [t for t in self.trials if t.kind != kind or t in shown]
        self._round("Leaving checks out", self._subsets(kinds))
        if "readout" in kinds:
            self._round("Adding readout checks", self._combinations())
        return self._rows(kinds)

    def allows(self, trial: Trial) -> bool:
        enough = trial.acceptance >= (self.request.min_acceptance or 0)
        return enough and trial.ancillas <= self.request.checks

    def ranked(self, kinds: Iterable[str]) -> list[Trial]:
        """The trials of these kinds from best to worst. Those outside the limits come last."""
        found = (trial for trial in self.trials if trial.kind in kinds)
        return sorted(found, key=lambda trial: (not self.allows(trial), trial.loss))

    def search(self, kind: str, layout: Payload, checks: int, effort: float, **changes: Any) -> Job:
        request = request_for(replace(self.request, **changes), kind, checks, effort)
        if KINDS[kind].counts == "per_target":
            request = replace(request, targets=self._targets())
        return kind, partial(searched, layout, request)

    def line(self) -> Trial | None:
        """The best layout for the kinds that need a line."""
        return next((t for t in self.bare if not t.checked.payload.placement), None)

    def first_count(self, kind: str) -> int:
        """Enough nested checks to show a kind's floor, since each halves the odds of an error."""
        line = self.line() or self.bare[0]
        wanted = min(line.loss, -math.log(self.request.min_acceptance or 1e-9)) / math.log(2)
        return max(count for count in self.ladder(kind) if count <= 5.5 + wanted)

    def _scouts(self, kinds: Sequence[str]) -> Iterator[Job]:
        effort, line = self.scouting, self.line()
        for kind in sorted(kinds, key=lambda kind: not is_local(kind)):
            if is_local(kind):
                for layout in self._promising():
                    yield self.search(kind, layout, self.request.checks, self.scouting_beside)
            elif not KINDS[kind].needs_line:
                for trial in self.bare[: 1 if self.payload.is_clifford else 8]:
                    yield self.search(kind, trial.checked.payload, 1, effort)
            elif line is None:
                self.reasons[kind] = (
                    "they need a line, and would move the circuit from where it is placed. "
                    "To allow that, choose the connectivity `line`."
                )
            elif KINDS[kind].counts == "checks" and self.ladder(kind):
                yield self.search(kind, line.checked.payload, self.first_count(kind), effort)

    def _promising(self) -> list[Payload]:
        """Layouts for checks beside the data. A routing may also move to where there is room."""
        bar, affordable = (
            _HOPELESS * self.bare[0].loss,
            -math.log(self.request.min_acceptance or 1e-9),
        )
        if self.thorough:  # more errors do no harm as long as there are shots to pay for them
            bar = min(max(bar, affordable), 1.5 * bar)
        near = [trial for trial in self.bare if trial.loss <= bar]
        routed = [trial.checked.payload for trial in near if trial.checked.payload.placement]
        unplaced = [trial for trial in near if not trial.checked.payload.placement]
        lines = [
            t.checked.payload for t in unplaced if t is unplaced[0] or t.loss < 0.7 * affordable
        ]
        if self.line() and self.request.connectivity == "device" and not self.payload.placed:
            routed = [one for each in routed for one in (replace(each, placement=()), each)]
        most = (40 if self.request.optimize else 6) * min(1, _ORDINARY / self.size)
        return [*lines[: max(1, int(most / 10))], *routed[: max(2, int(most))]]

    def _heats(self, kinds: Sequence[str]) -> Iterator[Job]:
        effort, line = self.scouting, self.line()
        for kind in kinds:
            found = self.ranked([kind])
            if KINDS[kind].counts == "per_target" and line:
                yield from self._readout(kind, line)
            elif is_local(kind) and self.thorough and len(found) > 2:
                for trial in [t for t in found[: 2 + len(found) // 10] if self._within(t, _CLOSE)]:
                    yield self.search(kind, trial.checked.payload, trial.asked, 10 * effort)
            elif KINDS[kind].counts == "checks" and line and self.ladder(kind):
                for count in self._counts(kind, line, found)[::-1]:
                    yield self.search(kind, line.checked.payload, count, effort)

    def _readout(self, kind: str, line: Trial) -> Iterator[Job]:
        assert self.request.noise is not None
        if self.request.error != "state":
            left = line.loss - sum(exposed_rates(line.checked, self.request.noise).values())
            if left > _CLOSE * self._least():
                self.reasons[kind] = "too few of the errors are in the readout."
                return
        targets = len(self._targets() or ()) or 1
        for count in (2, 1)[2 * targets > self.request.checks :]:
            yield self.search(kind, line.checked.payload, count, 1)

    def _counts(self, kind: str, line: Trial, found: list[Trial]) -> list[int]:
        """The other numbers of nested checks that are worth a search, judged by the first."""
        if not found:  # the device may have room for fewer
            return [count for count in self.ladder(kind) if count < self.first_count(kind)]
        [first], least = found, self.request.min_acceptance or 0
        # Each check spoils the same share of shots, and halves the odds of the payload's errors.
        spoiled = max(math.log(first.shots_per_good_shot) - line.loss, 0) / first.asked
        odds = math.expm1(line.loss)
        floor = max(first.loss - math.log1p(odds * 0.5**first.asked), 0)
        ladder = self.ladder(kind)
        counts = np.arange(1, min(max(2 * first.asked, 16), ladder[-1]) + 1)
        losses = np.log1p(odds * 0.5**counts) + floor * np.minimum(1, counts / first.asked)
        kept = np.cumprod(np.exp(losses - line.loss - spoiled * counts) >= least)
        most = max(int(kept.sum()), 1)
        hope = min(losses[: most + 1].min(), first.loss if self.allows(first) else math.inf)
        if hope > _HOPELESS * self._least():
            return []
        wanted = {
            *(count for count in ladder if count < most),
            *counts[most - 1 : most + 1].tolist(),
        }
        return sorted(wanted - {first.asked})

    def _moves(self) -> Iterator[Job]:
        """A chain is chosen for all its faults, but only those that the checks miss are errors."""
        nested = [t for t in self.trials if t.checks.placement and KINDS[t.kind].counts == "checks"]
        nested = [t for t in nested if 1.15 * t.acceptance >= (self.request.min_acceptance or 0)]
        nested = sorted((t for t in nested if self._within(t, 1.6)), key=lambda t: t.loss)
        chains = self.request.effort * (40 if self.thorough else 8)
        for trial in nested[: 4 if self.thorough else 2]:
            if count := round(chains * min(1, _ORDINARY / len(trial.checked.circuit.pairs))):
                request = request_for(self.request, trial.kind, trial.asked, 0)
                yield trial.kind, partial(moved, trial, count, request)

    def _finals(self) -> Iterator[Job]:
        """Two long searches, or one if the payload is large, and one for an economical choice."""
        entries = [t for t in self.ranked(KINDS) if KINDS[t.kind].search and self.allows(t)]
        entries = [t for t in entries if self._within(t, _CLOSE)]
        if not entries:
            return
        best = entries[0]
        # A longer search seldom changes which number of nested checks is best.
        others = [
            t
            for t in entries[1:]
            if t.kind != best.kind or t.loss < 1.02 * best.loss or is_local(t.kind)
        ]
        others.sort(key=lambda trial: trial.kind == best.kind)
        lone = self.thorough and self.size > 2 * _ORDINARY
        for number, trial in enumerate([best, *others, best][: 1 if lone else 2]):
            effort = 1 if self.thorough else 0.2 if is_local(trial.kind) else 0.5
            if not (self.thorough and is_local(trial.kind)):
                effort *= min(1, _ORDINARY / self.size)
            seed = self.request.seed + number
            chain = None if is_local(trial.kind) else trial.checks.placement or None
            layout = trial.checked.payload
            yield self.search(trial.kind, layout, trial.asked, effort, seed=seed, chain=chain)
        wanted, effort = _THRIFT * best.acceptance, 2 * self.scouting_beside
        if self.thorough and not lone and is_local(best.kind) and wanted < 1:
            yield self.search(best.kind, best.pinned, best.ancillas, effort, min_acceptance=wanted)

    def _thrifty(self, kind: str) -> list[Trial]:
        """The kind's best trial among those that keep clearly more shots than its very best."""
        found = self.ranked([kind])
        return [t for t in found if t.acceptance > 1.25 * found[0].acceptance][:1]

    def _subsets(self, kinds: Sequence[str]) -> Iterator[Job]:
        for kind in filter(is_local, kinds):
            for best in [t for t in self.ranked([kind])[:1] if self._within(t, _HOPELESS)]:
                request = request_for(self.request, kind, best.asked, 0)
                counts = [count for count in _LADDER if count < best.checks.count]
                for half in filter(None, (counts[::2], counts[1::2])):
                    yield kind, partial(subsets, best, half, request)

    def _combinations(self) -> Iterator[Job]:
        """Readout checks on the circuits whose checks, if any, leave the data where it is."""
        request, options = self.request, []
        extended = self.bare[0].checked.backend is None and request.connectivity == "line"
        if request.error == "state" or extended or request.noise is None:
            return
        for trial in [self.bare[0], *self.trials]:
            if trial.checked.checks and KINDS[trial.built_as].needs_line:
                continue
            if trial.checked.checks and not self._within(trial, 2 * _HOPELESS):
                continue
            copies, acceptance = list[Exposed](), trial.acceptance
            for copy in worth_copying(trial.checked, request.noise, request.device):
                fits = trial.ancillas + len(copies) < request.checks
                if fits and acceptance * (1 - copy.cost) >= (request.min_acceptance or 0):
                    copies, acceptance = [*copies, copy], acceptance * (1 - copy.cost)
            if (gain := sum(copy.gain for copy in copies)) > 0.05 * trial.loss:
                options.append((trial.loss - gain, trial, copies))
        for _, trial, copies in sorted(options, key=lambda option: option[0])[:3]:
            yield "", partial(combined, trial, copies, request_for(request, trial.built_as, 1, 0))

    def _rows(self, kinds: Sequence[str]) -> list[Trial]:
        """By kind, the best trial for each number of ancillas."""
        rows = list[Trial]()
        for kind in dict.fromkeys([*kinds, *(trial.kind for trial in self.trials)]):
            fitting = [t for t in self.ranked([kind]) if t.ancillas <= self.request.checks]
            own = [*{trial.ancillas: trial for trial in reversed(fitting)}.values()]
            if is_local(kind):  # a short search may have been overtaken by part of a long one
                own = [t for t in fitting if not any(_beats(other, t) for other in fitting)]
            rows += sorted(own, key=lambda trial: (trial.ancillas, -trial.acceptance))
            if own:
                self.reasons.pop(kind, None)
            elif not interrupted.is_set():
                self.reasons.setdefault(kind, _NOTHING)
        return rows

    def ladder(self, kind: str) -> list[int]:
        most = self.request.checks // KINDS[kind].ancillas_per_check
        return [count for count in _LADDER if count < most] + [most] * (most > 0)

    def _targets(self) -> tuple[int, ...] | None:
        read = sorted(self.payload.measured) or np.flatnonzero(used_wires(self.payload)).tolist()
        return tuple(read[: self.request.checks]) or None

    def _least(self) -> float:
        return min(trial.loss for trial in [self.bare[0], *filter(self.allows, self.trials)])

    def _within(self, trial: Trial, factor: float) -> bool:
        return trial.loss <= factor * self._least()

    def _round(self, description: str, jobs: Iterable[Job]) -> None:
        if not interrupted.is_set():
            self.trials += self._run(description, list(jobs))

    def _run(self, description: str, jobs: list[Job]) -> list[Trial]:
        if not jobs:
            return []
        with workers(1) as pool, progress(description, len(jobs)) as advance:
            answers = pool.run([partial(guarded, job) for _, job in jobs], advance)
        found = list[Trial]()
        for (kind, _), answer in zip(jobs, answers, strict=True):
            if not isinstance(answer, str):
                found += answer
            elif kind:
                self.reasons[kind] = answer
        return found


def is_local(kind: str) -> bool:
    """Whether the kind's ancillas sit beside the data, and its search chooses how many to use."""
    return kind in KINDS and KINDS[kind].counts == "ancillas"


def _beats(one: Trial, other: Trial) -> bool:
    return one.loss < other.loss and one.acceptance >= other.acceptance
