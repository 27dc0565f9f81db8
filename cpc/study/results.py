"""A finished study, as figures read it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cpc.base.tables import read_provenance, read_table
from cpc.noise.backend_names import is_table
from cpc.study.schema import Settings

if TYPE_CHECKING:
    from cpc.noise.device import Device


@dataclass(frozen=True)
class Results:
    path: Path  # of rates.parquet

    @cached_property
    def rates(self) -> pd.DataFrame:
        frame: pd.DataFrame = read_table(self.path, "rates").to_pandas()
        return frame

    @cached_property
    def series(self) -> list[Settings]:
        found = read_provenance(self.path)["parameters"]["series"]
        return [Settings.model_validate(settings) for settings in found]

    def device(self, backend: str) -> "Device":
        """The calibration that the study used."""
        from cpc.noise.snapshot import read_device

        stored = self.path.parents[1] / "calibration" / f"{backend}.parquet"
        return read_device(Path(backend) if is_table(backend) else stored)
