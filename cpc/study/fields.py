"""The types of value in a study. Each refuses with the cause and the remedy."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from cpc.base.errors import one_of, real_number, whole_number


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


def whole(least: int, most: int) -> BeforeValidator:
    return BeforeValidator(lambda value: whole_number("It", value, least, most))


def choice(what: str, names: Iterable[str]) -> BeforeValidator:
    """One of `names`, in any letter case and with hyphens for underscores."""
    return BeforeValidator(lambda value: one_of(what, plain_name(value), names))


def plain_name(value: Any) -> Any:
    return value.strip().lower().replace("-", "_") if isinstance(value, str) else value


Probability = Annotated[float, BeforeValidator(lambda value: real_number("It", value, 1))]
Factor = Annotated[float, BeforeValidator(lambda value: real_number("It", value))]
