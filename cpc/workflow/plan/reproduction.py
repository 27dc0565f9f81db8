"""The task of the target `reproduction`."""

from collections.abc import Mapping

from cpc.workflow.plan.code import code_digest
from cpc.workflow.plan.task import Task, make_task


def reproduction_task(figures: Mapping[str, Task], rates: Mapping[str, Task]) -> Task:
    """It reads the data of the paper's `figures`, and the studies called paper_reproduction*."""
    studies = {name: task for name, task in rates.items() if name.startswith("paper_reproduction")}
    needs = {**figures, **studies}
    code = code_digest("cpc.paper.reproduction.report")
    output = "results/reproduction.parquet"
    return make_task("reproduction", {}, code, needs, name="reproduction", output=output)
