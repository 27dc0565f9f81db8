"""What is known of one job that was, or is about to be, sent to IBM."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from cpc.base.errors import InputError
from cpc.base.tables import atomic

REGISTER = "bits"  # one for all: a user's register named `shape` would fail only after the run


class Item(NamedTuple):
    """A run's share of a job: all that is needed to file its shots."""

    key: str
    width: int
    flips: list[str]  # for each of its circuits, the bytes of its twirl in hexadecimal


@dataclass
class Entry:
    """Written before the job is sent, so that no job exists of which there is no trace."""

    tag: str
    study: str
    shots: int  # of each circuit
    items: list[Item]
    estimate: float  # QPU seconds
    sending: bool = False  # IBM may have the job without our knowing
    ids: list[str] = field(default_factory=list)  # jobs that have given shots or still may
    ended: dict[str, str] = field(default_factory=dict)  # the others, each with the reason
    usage: dict[str, float] = field(default_factory=dict)  # QPU seconds that IBM charged, by id
    accrued: dict[str, float] = field(default_factory=dict)  # the same, where not yet final
    instance: str = ""  # the part of the account that the job was sent to

    @property
    def total_shots(self) -> int:
        return self.shots * sum(len(item.flips) for item in self.items)

    @property
    def unsettled(self) -> list[str]:
        """The jobs whose final charge is not known."""
        return [job for job in (*self.ids, *self.ended) if job not in self.usage]

    @property
    def seconds(self) -> float:
        """What was charged. Until that is final, a job with shots costs at least its estimate."""
        return sum(self.usage.values()) + sum(
            max(self.accrued.get(job, self.estimate), self.estimate * (job in self.ids))
            for job in self.unsettled
        )

    def write(self, path: Path) -> None:
        with atomic(path) as scratch:
            scratch.write_text(json.dumps(asdict(self)) + "\n")

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            fields = json.loads(path.read_bytes())
            entry = cls(**fields | {"items": [Item(*item) for item in fields["items"]]})
            # Release 0.1.0 wrote the estimate in place of a charge that was not final.
            entry.usage = {job: s for job, s in entry.usage.items() if s != entry.estimate}
            return entry
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(
                f"{path} is damaged. Restore it from a backup. If you delete it instead, its job "
                "is found again only if the study is as it was when the job was sent."
            ) from None
