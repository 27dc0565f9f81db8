# Not part of `paper`, so that redrawing one figure runs only that figure.


rule reproduction:
    """Set each number and claim of the paper beside our results."""
    input:
        WORK.inputs("reproduction")(["reproduction"]),
    output:
        report(
            "results/reproduction.md",
            category="Figures",
            labels={"figure": "reproduction"},
        ),
        "results/reproduction.parquet",
    log:
        "results/logs/reproduction.log",
    localrule: True
    params:
        task=WORK.tasks["reproduction", "reproduction"].to_json(),
    run:
        run_job(params.task, threads, log[0])
