# From checked circuits to rates, without a device.


rule simulation:
    """Sample noisy shots."""
    input:
        WORK.inputs("simulation"),
    output:
        "results/cache/simulation/{key}.parquet",
    log:
        "results/logs/simulation/{key}.log",
    conda:
        ENVIRONMENT
    threads: WORK.threads("simulation")
    params:
        task=WORK.task("simulation"),
    script:
        "../scripts/simulation.py"


rule model:
    """Compute rates, exactly or by a Markov model."""
    input:
        WORK.inputs("model"),
    output:
        "results/cache/model/{key}.parquet",
    log:
        "results/logs/model/{key}.log",
    conda:
        ENVIRONMENT
    params:
        task=WORK.task("model"),
    script:
        "../scripts/model.py"


rule batch:
    """Run many small simulations and models of a wide sweep as one job."""
    input:
        WORK.inputs("batch"),
    output:
        "results/cache/batch/{key}.parquet",
    log:
        "results/logs/batch/{key}.log",
    conda:
        ENVIRONMENT
    params:
        task=WORK.task("batch"),
    script:
        "../scripts/batch.py"
