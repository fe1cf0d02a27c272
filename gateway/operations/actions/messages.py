"""The action that sends a message in the office's own words."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.common.text import one_line
from gateway.operations.actions.base import Action
from gateway.operations.issuing import Draft, Issuer
from gateway.operations.previews import Preview
from gateway.products.announcement import Kind


def _items(value: Any) -> Any:
    """A form gives a list as one text, with commas."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return value


_Text = Annotated[str, Field(max_length=600), AfterValidator(one_line)]


class IssueMessage(Action[Issuer]):
    """Send a message in the office's own words. It is routed like any product.

    It never changes a warning centre's alert.
    """

    name = "message"
    right = Right.ISSUE
    kind: Literal["evacuate", "stay-out", "no-threat", "all-clear", "text"]
    status: Literal["actual", "test"] = Field(description="It has no default.")
    areas: Annotated[list[str], BeforeValidator(_items)] = Field(
        default=[], max_length=50, description="The default is `home`."
    )
    languages: Annotated[list[Literal["en", "es"]], BeforeValidator(_items)] = Field(
        default=["en", "es"], min_length=1
    )
    text: _Text = Field(default="", description="Free text, or an addition to a prepared message.")
    text_es: _Text = Field(default="", description="The same in Spanish. The default is `text`.")
    confirm: str = Field(
        default="",
        description="TEST for a test. For a real message, its kind in capitals: EVACUATE,"
        " STAY OUT, NO THREAT, ALL CLEAR, or SEND for free text.",
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.kind == "text" and not all(self._texts().values()):
            raise ValueError("text: type the message")
        if self.text_es and "es" not in self.languages:
            raise ValueError("text_es: Spanish is not among the languages")
        return self

    @property
    def confirmation(self) -> str:
        """What `confirm` must be. No word serves for both a test and a real message."""
        return Kind(self.kind).confirmation if self.status == "actual" else "TEST"

    async def run(self, issuer: Issuer) -> str:
        if one_line(self.confirm).replace("-", " ").upper() != self.confirmation:
            what = "a REAL message" if self.status == "actual" else "a test"
            raise GatewayError(
                f"nothing was sent: to send {what}, confirm with {self.confirmation}"
            )
        return await issuer.issue(self._draft())

    async def preview(self, issuer: Issuer) -> Preview:
        """What each channel would say, and how many would get it."""
        return await issuer.preview(self._draft())

    def _texts(self) -> dict[str, str]:
        typed = {"en": self.text, "es": self.text_es or self.text}
        return {language: typed[language] for language in self.languages}

    def _draft(self) -> Draft:
        return Draft(
            Kind(self.kind), Status(self.status), self.areas, self._texts(), self.actor.who
        )
