"""Coherent Pauli checks: payloads -> checks -> circuits -> simulation and model -> rates -> figures."""

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/circuits.smk"
include: "workflow/rules/engines.smk"
include: "workflow/rules/hardware.smk"
include: "workflow/rules/results.smk"


rule all:
    """The studies in the config file."""
    input:
        WORK.targets["all"],
    default_target: True


rule paper:
    """Every figure of the paper."""
    input:
        WORK.targets["paper"],


include: "workflow/rules/targets.smk"
