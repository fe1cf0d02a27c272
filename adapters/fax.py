"""Fax through an email-to-fax gateway."""

import re
from collections.abc import Iterator
from typing import Literal

import phonenumbers
from pydantic import Field, field_validator

from adapters.email.address import is_plain
from adapters.email.message import Letter, labelled_text
from adapters.email.pool import RelayPool
from adapters.email.session import Envelope
from adapters.email.settings import PoolSettings
from adapters.telephone import clean_number
from gateway.contract import Adapter, Attachment, Context, Delivery, Receipt, Refused

_FIELD = re.compile(r"\{([^{}]*)\}")
_NUMBER_FIELDS = ("number", "e164", "national")
_SAMPLE_NUMBER = "+12025550100"


class FaxSettings(PoolSettings):
    address_pattern: str
    """The mail address at the fax gateway, such as `"{number}@fax.example.org"`. It must hold
    `{number}` (12025550100), `{e164}` (+12025550100) or `{national}` (2025550100)."""
    subject_pattern: str = Field(default="{subject}", pattern=r"\S")
    """The subject of the mail. It can hold `{subject}`, `{heading}`, `{contact}` and the three
    forms of the number."""
    content: Literal["body", "attachment"] = "body"
    """Where the bulletin goes. Choose `attachment` for a fax gateway that ignores the body. The
    bulletin is then `bulletin.txt` in UTF-8, and the body is one line for the cover page."""
    connections: int = Field(default=8, ge=1, le=1000)
    """The most connections to open to one relay."""

    @field_validator("address_pattern")
    @classmethod
    def _makes_an_address(cls, pattern: str) -> str:
        _check_fields(pattern, _NUMBER_FIELDS)
        if not _FIELD.search(pattern) or not is_plain(_fill(pattern, _forms(_SAMPLE_NUMBER))):
            raise ValueError("it must make an email address, as {number}@fax.example.org does")
        return pattern

    @field_validator("subject_pattern")
    @classmethod
    def _makes_a_subject(cls, pattern: str) -> str:
        _check_fields(pattern, ("subject", "heading", "contact", *_NUMBER_FIELDS))
        return pattern


class FaxAdapter(Adapter[FaxSettings]):
    """FaxAdapter mails each bulletin to a service that faxes it to a telephone number."""

    settings_model = FaxSettings
    address_column = "fax"

    def __init__(self, settings: FaxSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.concurrency = settings.connections
        self._pool = RelayPool(settings, context, self._mailboxes)

    @classmethod
    def clean_address(cls, address: str) -> str:
        return clean_number(address)

    async def start(self) -> None:
        self._pool.start()

    @classmethod
    def preview(cls, settings: FaxSettings, delivery: Delivery) -> str:
        return delivery.subject

    async def close(self) -> None:
        await self._pool.close()

    def awaits_first_check(self) -> bool:
        return self._pool.awaits_first_check()

    async def probe(self) -> str:
        return await self._pool.probe()

    def fall_back(self, reason: str) -> bool:
        return self._pool.fall_back(reason)

    async def send(self, delivery: Delivery) -> Receipt:
        try:
            forms = _forms(self.clean_address(delivery.address))
        except ValueError as error:
            raise Refused(str(error)) from None
        mailbox = _fill(self.settings.address_pattern, forms)
        # Paper has no use for links, and a product's graphics are for email alone.
        # Nor is its Message-ID signed, or the service's own answer would acknowledge it.
        bare = Delivery(product=delivery.product, key=delivery.key, address=mailbox)
        mail = self._letter(delivery).for_one(bare, self._subject(delivery, forms))
        (result,) = await self._pool.send([mailbox], Envelope(mail, delivery.envelope_id))
        if isinstance(result, Receipt):
            return result
        raise result

    def _mailboxes(self) -> Iterator[str]:
        for number in self.context.addresses():
            yield _fill(self.settings.address_pattern, _forms(number))

    def _letter(self, delivery: Delivery) -> Letter:
        product, sender = delivery.product, self.settings.sender
        text = labelled_text(product, delivery.summary.note).removesuffix("\n") + "\n"
        if product.label:
            text += f"\n{product.label}\n"  # The last sheet may be read without the first.
        if self.settings.content == "body":
            return Letter(product, sender, text=text)
        content = text.replace("\n", "\r\n").encode(errors="replace")
        page = Attachment("bulletin.txt", "text/plain; charset=utf-8", content)
        return Letter(product, sender, [page], text=delivery.subject)

    def _subject(self, delivery: Delivery, forms: dict[str, str]) -> str:
        product, label = delivery.product, delivery.summary.label
        fields = forms | {
            "subject": delivery.subject,
            "heading": product.bulletin.heading,
            "contact": delivery.contact,
        }
        subject = " ".join(_fill(self.settings.subject_pattern, fields).split())
        # A subject without letters is a number for the fax gateway, and no person reads it.
        if label and any(map(str.isalpha, subject)):
            return f"{label} - {subject.removeprefix(f'{label} - ')}"
        return subject


def _forms(e164: str) -> dict[str, str]:
    national = phonenumbers.national_significant_number(phonenumbers.parse(e164))
    return {"number": e164.removeprefix("+"), "e164": e164, "national": national}


def _fill(pattern: str, fields: dict[str, str]) -> str:
    return _FIELD.sub(lambda found: fields[found[1]], pattern)


def _check_fields(pattern: str, known: tuple[str, ...]) -> None:
    choices = ", ".join(f"{{{name}}}" for name in known)
    for name in _FIELD.findall(pattern):
        if name not in known:
            raise ValueError(f"{{{name}}} is no field; choose from {choices}")
    if set(_FIELD.sub("", pattern)) & set("{}"):
        raise ValueError(f"a brace has no partner; the fields are {choices}")
