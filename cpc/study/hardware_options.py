"""The `hardware` section of a study. docs/hardware.md describes every key."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from cpc.base.errors import InputError, real_number
from cpc.hardware.limits import MAX_JOB_SHOTS
from cpc.study.fields import Factor, Section, choice, whole


class HardwareOptions(Section):
    on: Annotated[str, choice("back end", ("emulator", "aer", "ibm"))] = "emulator"
    submit: StrictBool = False
    budget: Factor | None = None
    job_shots: Annotated[int, whole(1, MAX_JOB_SHOTS)] = MAX_JOB_SHOTS
    twirls: Annotated[int, whole(0, 1024)] = 0
    decoupling: bool = False
    measure: Annotated[str, choice("measure", ("circuit", "at_once", "barrier"))] = "circuit"
    boost: Annotated[float, BeforeValidator(lambda value: real_number("It", value, 0.5))] = 0.0
    cnot_scale: Factor = 1.0

    @model_validator(mode="before")
    @classmethod
    def _no_secret(cls, values: Any) -> Any:
        if isinstance(values, dict) and {"token", "api_key", "apikey"} & set(values):
            raise InputError(
                "A token does not belong in a study. Remove it, and save your account once with "
                "qiskit_ibm_runtime.QiskitRuntimeService.save_account."
            )
        return values

    @model_validator(mode="after")
    def _paired_twirls(self) -> Self:
        if self.twirls % 2:
            raise InputError(
                f"Twirls come in opposite pairs. Give an even `twirls`, not {self.twirls}."
            )
        return self
