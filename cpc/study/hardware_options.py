"""The `hardware` section of a study."""

from typing import Annotated

from cpc.study.fields import Section, choice


class HardwareOptions(Section):
    on: Annotated[str, choice("back end", ("emulator", "aer", "ibm"))] = "emulator"
