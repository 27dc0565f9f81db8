# From a study to its checked circuits.


rule calibration:
    """Store a device's calibration, once."""
    output:
        update("results/calibration/{backend}.parquet"),
    log:
        "results/logs/calibration/{backend}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        task=WORK.task("calibration"),
    script:
        "../scripts/calibration.py"


rule payloads:
    """Draw payloads from a family, or read one from a file."""
    input:
        WORK.inputs("payloads"),
    output:
        "results/cache/payloads/{key}.parquet",
    log:
        "results/logs/payloads/{key}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        task=WORK.task("payloads"),
    script:
        "../scripts/payloads.py"


rule checks:
    """Draw or search checks."""
    input:
        WORK.inputs("checks"),
    output:
        "results/cache/checks/{key}.parquet",
    log:
        "results/logs/checks/{key}.log",
    conda:
        ENVIRONMENT
    params:
        task=WORK.task("checks"),
    script:
        "../scripts/checks.py"


rule circuits:
    """Compile checked circuits for a connectivity or a device."""
    input:
        WORK.inputs("circuits"),
    output:
        "results/cache/circuits/{key}.parquet",
    log:
        "results/logs/circuits/{key}.log",
    conda:
        ENVIRONMENT
    params:
        task=WORK.task("circuits"),
    script:
        "../scripts/circuits.py"
