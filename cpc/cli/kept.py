"""What `cpc postselect` prints and writes."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

from cpc.base.errors import InputError, notify
from cpc.cli.columns import aligned
from cpc.shots.decoding_file import read_decoding
from cpc.shots.results_file import read_records
from cpc.simulate.rates import Interval, wilson

_SHOWN = 20


@dataclass(frozen=True)
class Kept:
    """What passed the checks. The fields are the keys that `--json` prints."""

    shots: int
    accepted: int
    postselection: float
    postselection_interval: Interval
    predicted_postselection: float | None
    registers: list[str]  # as in an outcome, from left to right
    counts: dict[str, int]  # the commonest first

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2)

    def as_text(self) -> str:
        low, high = self.postselection_interval
        predicted = self.predicted_postselection
        beside = "" if predicted is None else f"; predicted {predicted:.3g}"
        lines = [
            f"Kept {self.accepted:,} of {self.shots:,} shots: acceptance {self.postselection:.3g} "
            f"(95% interval {low:.3g} to {high:.3g}{beside})."
        ]
        shown = list(self.counts.items())[:_SHOWN]
        rows = [[outcome, f"{n:,}", f"{n / self.accepted:.4f}"] for outcome, n in shown]
        if rows:
            lines += ["", *aligned([[" ".join(self.registers), "shots", "share"], *rows])]
        if len(self.counts) > _SHOWN:
            lines.append(f"... and {len(self.counts) - _SHOWN:,} more. --out and --json give all.")
        return "\n".join(lines)


def keep(decoding_file: Path, counts_file: Path, out: Path | None) -> Kept:
    """Post-select the shots in `counts_file`, and write the kept counts to `out` if it is given."""
    if decoding_file.is_dir():
        decoding_file /= "decoding.json"
    decoding, predicted = read_decoding(decoding_file)
    records = read_records(counts_file, decoding, decoding_file.parent)
    kept = Counter(decoding.postselect(records))
    shots, accepted = records.shots, kept.total()
    interval, chance = wilson(accepted, shots), 0.5 ** len(decoding.detectors)
    if interval[1] < (1 if predicted is None else predicted) / 2 and interval[0] <= chance:
        notify(
            "No more shots pass than random bits would. Check that the counts are of this very "
            "circuit, and in Qiskit's order, with classical bit 0 on the right."
        )
    names = [name for name, _ in reversed(decoding.user_registers)]
    ordered = dict(kept.most_common())
    if out:
        from cpc.base.tables import atomic

        if out.exists() and any(map(out.samefile, (counts_file, decoding_file))):
            raise InputError(f"--out would replace {out}, which is input. Give another file.")
        with atomic(out) as scratch:
            scratch.write_text(json.dumps(ordered, indent=2) + "\n", encoding="utf-8")
    return Kept(shots, accepted, accepted / shots, interval, predicted, names, ordered)
