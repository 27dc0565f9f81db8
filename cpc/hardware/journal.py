"""What is known of one job that was, or is about to be, sent to IBM."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from cpc.base.errors import InputError
from cpc.base.tables import atomic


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

    @property
    def seconds(self) -> float:
        """What was charged, and the estimate where that is not known yet."""
        return sum(self.usage.values()) + self.estimate * len(set(self.ids) - set(self.usage))

    def write(self, path: Path) -> None:
        with atomic(path) as scratch:
            scratch.write_text(json.dumps(asdict(self)) + "\n")

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            fields = json.loads(path.read_bytes())
            return cls(**fields | {"items": [Item(*item) for item in fields["items"]]})
        except (ValueError, TypeError, KeyError):
            raise InputError(
                f"{path} is damaged. Restore it from a backup. If you delete it instead, its job "
                "is found again only if the study is as it was when the job was sent."
            ) from None
