"""`cpc run`."""

import typer


def run(context: typer.Context) -> None:
    """Run studies, or figures of the paper, into ./results.

    \b
      cpc run study.yaml                  every study in the file
      cpc run study.yaml ghz              only the study called ghz
      cpc run study.yaml --dry-run        what would run
      cpc run study.yaml --cores 4        all cores are used by default
      cpc run study.yaml --profile slurm  on a cluster
      cpc run study.yaml --verbose        with Snakemake's own messages
      cpc run fig05                       one figure of the paper
      cpc run paper                       all of them

    Any other option of Snakemake may follow. Finished work is kept, so the same command resumes
    a run that was interrupted.
    """
    from cpc.workflow.run.launch import launch

    raise typer.Exit(0 if launch(context.args) else 1)
