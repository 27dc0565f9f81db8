"""The `hardware` section of a study. docs/hardware.md describes every key."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from cpc.base.errors import InputError, real_number
from cpc.base.limits import MAX_STABILIZERS
from cpc.hardware.limits import MAX_JOB_SHOTS, MAX_TWIRLS
from cpc.study.fields import Factor, Section, choice, whole


class HardwareOptions(Section):
    on: Annotated[str, choice("back end", ("emulator", "aer", "ibm"))] = "emulator"
    submit: StrictBool = False
    budget: Factor | None = None
    job_shots: Annotated[int, whole(1, MAX_JOB_SHOTS)] = MAX_JOB_SHOTS
    twirls: Annotated[int, whole(0, MAX_TWIRLS)] = 0
    gate_twirling: bool = False
    decoupling: bool = False
    repeat_filter: bool = False
    stabilizers: Annotated[int, whole(0, MAX_STABILIZERS)] = 0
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
        if self.gate_twirling and not self.twirls:
            raise InputError("`gate_twirling` needs twirls. Give their number, as in `twirls: 32`.")
        return self

    @model_validator(mode="after")
    def _enough_stabilizers(self) -> Self:
        if self.stabilizers == 1:
            raise InputError("One stabilizer gives no interval. Give `stabilizers: 16`, or more.")
        if self.stabilizers and (self.boost or self.measure != "circuit"):
            raise InputError(
                "`stabilizers` have their own readout. Leave out `boost` and `measure`."
            )
        return self
