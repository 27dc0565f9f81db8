"""The `cpc` command, one file per verb."""
