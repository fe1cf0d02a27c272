"""Names and writes the files of each format."""

import re
from datetime import UTC, datetime
from hashlib import sha256
from typing import Literal, Self
from urllib.parse import quote

from pydantic import Field, model_validator

from adapters.file.folder import Folder
from adapters.wmo import envelope, label_line, sequence_number, wire_text
from gateway.contract import (
    Adapter,
    CapSettings,
    ConfigPath,
    Context,
    Delivery,
    Level,
    NoHeading,
    Product,
    Receipt,
    decode,
    read,
)

_KEYS_OF_FORMAT = {
    "wmo": {"names", "centre", "sequence_digits"},
    "emwin": {"emwin_suffix"},
    "cap": {"profile", "signing_key"},
    "text": {"latest"},
}
_UNFINISHED_KEPT = 1000

_Files = dict[str, bytes]


class FileSettings(CapSettings):
    folder: ConfigPath
    """The folder that the files are written to."""
    create_folder: bool = True
    """Whether a missing folder is made. Set it to `false` for a mounted folder, so that a lost
    mount is an error."""
    format: Literal["wmo", "emwin", "cap", "text"] = "text"
    """The form of the files and their names. `profile` and `signing_key` are only for `cap`."""
    names: Literal["general", "counter"] = "general"
    """Whether a file has the WMO's general name, or a short name with a counter. It is only for the
    `wmo` format."""
    centre: str | None = Field(default=None, pattern=r"^[A-Z]{4}$")
    """The sender's four capital letters in the file's name. Without it, they are those of the
    bulletin's office. It is only for the `wmo` format."""
    sequence_digits: Literal[3, 5] = 5
    """How many digits the sequence number in the file has. It is only for the `wmo` format."""
    emwin_suffix: str = Field(default="US", pattern=r"^[A-Z0-9]{2}$")
    """The two capitals or digits after the AWIPS id in the file's name. It is only for the `emwin`
    format."""
    latest: bool = False
    """With `true`, the last actual bulletin of each WMO id and office is also kept under a fixed
    name. It is only for the `text` format."""

    @model_validator(mode="after")
    def _keys_suit_the_format(self) -> Self:
        for other, keys in _KEYS_OF_FORMAT.items():
            if other != self.format and (stray := keys & self.model_fields_set):
                raise ValueError(f'{min(stray)} needs format = "{other}", not "{self.format}"')
        return self


class FileAdapter(Adapter[FileSettings]):
    """FileAdapter writes each product into a folder, for another program to collect."""

    settings_model = FileSettings

    def __init__(self, settings: FileSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._folder = Folder(settings.folder, create=settings.create_folder)
        self._unfinished: dict[str, _Files] = {}

    async def close(self) -> None:
        self._folder.close()

    async def probe(self) -> str:
        await self._folder.check()
        return f"{self.settings.folder} can be written"

    async def send(self, delivery: Delivery) -> Receipt:
        product, key = delivery.product, delivery.key
        # Kept between attempts, so that a retry takes no new number and so no new name.
        files = self._unfinished[key] = self._unfinished.get(key) or await self._files(delivery)
        if len(self._unfinished) > _UNFINISHED_KEPT:
            del self._unfinished[next(iter(self._unfinished))]
        for name, content in files.items():
            await self._folder.write(name, content)
        if self.settings.latest and _is_news(product):
            await self._update_latest(product)
        self._unfinished.pop(key, None)
        return Receipt(detail=", ".join(files) or "it adds no CAP message")

    async def _update_latest(self, product: Product) -> None:
        """A retraction takes the place of each retracted text that is still the latest."""
        names = [f"latest_{_ids(product)}.txt"]
        if product.announcement and (retracted := product.announcement.retracts):
            found = await self._folder.contents("latest_*.txt")
            names += [name for name, content in found.items() if _is_among(content, retracted)]
        for name in names:
            await self._folder.update(name, _text(product), product.received)

    async def _files(self, delivery: Delivery) -> _Files:
        product = delivery.product
        match self.settings.format:
            case "wmo":
                return {await self._wmo_name(delivery): await self._record(product)}
            case "emwin":
                return {await self._emwin_name(product): wire_text(product)}
            case "cap":
                return {
                    f"{_label(product, '_')}{quote(document.identifier, '@+,')}.xml": document.xml
                    for document in await self.context.cap(product)
                }
            case "text":
                name = f"{_label(product, '_')}{_time(product)}_{_ids(product)}_{_tag(delivery)}"
                return {f"{name}.txt": _text(product)}

    async def _record(self, product: Product) -> bytes:
        number = await sequence_number(self.context, self.settings.sequence_digits)
        message = envelope(product, number)
        return b"%08d00%b" % (len(message), message)

    async def _wmo_name(self, delivery: Delivery) -> str:
        product = delivery.product
        centre = self.settings.centre or _plain(product.bulletin.office)
        if self.settings.names == "general":
            heading, free = _plain(product.bulletin.heading), _label(product, "-") + _tag(delivery)
            return f"A_{heading}_C_{centre}_{_time(product)}_{free}.txt"
        extension = "ua" if _is_news(product) else "a"
        await self._folder.check()  # Or an outage would use up numbers.
        while True:
            number = await self.context.next_number(f"{centre}.{extension}")
            name = f"{centre}{(number - 1) % 99_999_999 + 1:08}.{extension}"
            # After the loss of the counter, the name may be that of a file not yet collected.
            if not await self._folder.has(name):
                return name

    async def _emwin_name(self, product: Product) -> str:
        bulletin = product.bulletin
        number = await sequence_number(self.context, 6)
        priority = (2 if bulletin.level is Level.INFORMATION else 1) if _is_news(product) else 4
        legacy = f"{_plain(bulletin.awips_id or bulletin.wmo_id):X<6.6}{self.settings.emwin_suffix}"
        heading = _plain(bulletin.heading)
        return f"A_{heading}_C_KWIN_{_time(product)}_{number}-{priority}-{legacy}.TXT"


def _is_news(product: Product) -> bool:
    """Not a test, an exercise, a notice, or a stray text under a real heading."""
    is_stray = product.bulletin.level is Level.NONE and not product.announcement
    return not (product.label or product.notice or is_stray)


def _is_among(content: bytes, product_ids: tuple[str, ...]) -> bool:
    """A product's id ends with the start of its text's fingerprint."""
    try:
        fingerprint = read(decode(content), now=datetime.now(UTC)).fingerprint
    except NoHeading:
        return False
    return any(fingerprint.startswith(each.rpartition("-")[2]) for each in product_ids)


def _text(product: Product) -> bytes:
    label = f"{label_line(product)}\n\n" if product.label else ""
    return (label + product.text).encode(errors="replace")


def _label(product: Product, separator: str) -> str:
    return product.bulletin.status.upper() + separator if product.label else ""


def _ids(product: Product) -> str:
    return f"{_plain(product.bulletin.wmo_id)}_{_plain(product.bulletin.office)}"


def _time(product: Product) -> str:
    """Of receipt, not of writing, so that every attempt gives the same name."""
    return f"{datetime.fromtimestamp(product.received, UTC):%Y%m%d%H%M%S}"


def _tag(delivery: Delivery) -> str:
    """Tells apart two texts with one heading that came in the same second."""
    return sha256(delivery.key.encode()).hexdigest()[:10]


def _plain(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())
