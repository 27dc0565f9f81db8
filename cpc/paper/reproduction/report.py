"""Rule `reproduction`: judge every claim, and write the table as Parquet and as Markdown."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from cpc.base.tables import atomic, read_table, write_table
from cpc.paper.emulator_fit import USED
from cpc.paper.reproduction import (
    bounds,
    device_noise,
    experiments,
    markov,
    misprints,
    readout,
    repeated_readout,
)
from cpc.paper.reproduction.claim import RULES, Claim, Data
from cpc.study.curves import pooled
from cpc.study.results import Results
from cpc.workflow.plan.task import Task

_SECTIONS = (markov, readout, bounds, device_noise, experiments, repeated_readout, misprints)


def write_reproduction(task: Task) -> None:
    data = {name: _read(name, task.path(name)) for name in task.inputs}
    table, output = judge(data), Path(task.output)
    with atomic(output.with_suffix(".md")) as scratch:
        scratch.write_text(markdown(table), encoding="utf-8")
    # The Parquet file comes last: it records the task's key, and so vouches for the page.
    write_table(output, "reproduction", pa.Table.from_pandas(table), task.provenance)


def judge(data: Data) -> pd.DataFrame:
    """A row per claim. `agrees` is null where nothing could be compared."""
    rows = [
        {"section": section.TITLE, "source": section.source(data), **cells(claim)}
        for section in _SECTIONS
        for claim in section.claims(data)
    ]
    return pd.DataFrame(rows).astype({"agrees": "boolean"})


def cells(claim: Claim) -> dict[str, object]:
    found = claim.finding
    agrees = found.agreeing == found.compared if found.compared else None
    verdict = {"agrees": agrees, "reason": "" if agrees else claim.reason}
    return {
        "where": claim.where,
        "claim": claim.claim,
        **found._asdict(),
        **verdict,
        "fit": claim.fit,
    }


def markdown(table: pd.DataFrame) -> str:
    judged = table[table["compared"] > 0]
    wholly, never = judged["agrees"].sum(), (judged["agreeing"] == 0).sum()
    used = (judged["fit"] == USED).sum()
    fitted = f" A fit used the values of {used}, which therefore test nothing." * bool(used)
    lines = [
        "# The paper's claims beside our results",
        "",
        f"Of {len(judged)} claims, {wholly} agree, {len(judged) - wholly - never} agree in part "
        f"and {never} do not.{fitted} {len(table) - len(judged)} more are slips in the text. Our "
        "values and the verdicts are computed; a reason is our reading of the cause. Where the "
        "paper gives no number, its column holds what the claim implies.",
        "",
        _line("Rule", "Agrees if"),
        _line("---", "---"),
        *(_line(*rule) for rule in RULES.items()),
    ]
    for (title, source), rows in table.groupby(["section", "source"], sort=False):
        columns = ["where", "claim", *["fit"] * any(rows["fit"]), "paper", "ours", "rule"]
        header = (*map(str.capitalize, columns), "Agrees", "Why not")
        lines += ["", f"## {title}", "", f"Ours: {source}.", ""]
        lines += [_line(*header), _line(*["---"] * len(header))]
        repeated = rows["reason"].eq(rows["reason"].shift()) & rows["reason"].ne("")
        rows["reason"] = rows["reason"].mask(repeated, "As above.")
        for row in rows.to_dict("records"):
            shown = (row[name] for name in columns)
            lines.append(_line(*shown, _verdict(row["agreeing"], row["compared"]), row["reason"]))
    return "\n".join(lines) + "\n"


def _verdict(agreeing: int, compared: int) -> str:
    if not compared:
        return "n/a"
    if agreeing == compared:
        return "yes"
    return f"**{agreeing} of {compared}**" if agreeing else "**no**"


def _line(*texts: str) -> str:
    return "| " + " | ".join(text.replace("|", r"\|") for text in texts) + " |"


def _read(name: str, path: Path) -> pd.DataFrame:
    if name.startswith("paper_"):
        return pooled(Results(path).rates)
    frame: pd.DataFrame = read_table(path, "figure").to_pandas()
    return frame
