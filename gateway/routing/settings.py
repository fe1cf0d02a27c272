"""A `[[routes]]` table of the configuration file."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from gateway.bulletin import Level, Status
from gateway.contract import Section


def _product_id(pattern: str) -> str:
    if not re.fullmatch(r"[A-Z0-9*?]{1,9}", pattern):
        raise ValueError(f"{pattern!r} is not an id such as WEPA41, TSUWCA, PAAQ or WE*")
    return pattern


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_Lower = BeforeValidator(_lower)
IdPattern = Annotated[str, AfterValidator(str.upper), AfterValidator(_product_id)]
Language = Annotated[str, Field(pattern="^[a-z]{2}$"), _Lower]


class RouteSection(Section):
    name: str | None = None
    products: tuple[IdPattern, ...] = ()
    offices: tuple[IdPattern, ...] = ()
    levels: tuple[Annotated[Level, _Lower], ...] = ()
    statuses: tuple[Annotated[Status, _Lower], ...] = Field(default=(Status.ACTUAL,), min_length=1)
    areas: tuple[str, ...] = ()
    languages: tuple[Language, ...] = ()
    channels: tuple[str, ...] = Field(min_length=1)
    lists: tuple[str, ...] = ()
    attachments: bool = False
