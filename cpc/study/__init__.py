"""Studies: the config model, the plan of jobs and the Parquet tables."""
