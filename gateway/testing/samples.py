"""Products and deliveries to test with."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any
from uuid import uuid4

from gateway.bulletin import Catalogue
from gateway.contract import Attachment, Bulletin, Delivery, Level, Product, Status

WARNING = """\
WEPA41 PAAQ 140312
TSUWCA

BULLETIN
Tsunami Message Number 1
Sample Warning Centre

...A TSUNAMI WARNING IS NOW IN EFFECT FOR THE COAST OF OREGON...

A magnitude 8.1 earthquake struck 90 miles west of the coast.
Move inland or to high ground now, and stay there until local
officials say that it is safe to return.

$$
"""


def make_product(
    text: str = WARNING,
    *,
    status: Status | str = Status.ACTUAL,
    level: Level | str = Level.WARNING,
    language: str = "en",
    places: Sequence[str] = ("Oregon",),
    attachments: Sequence[Attachment] = (),
) -> Product:
    """A product with the status and level given, whatever its text says."""
    heading, second, *_ = [*text.split("\n"), ""]
    wmo_id, office, *_ = heading.split()
    bulletin = Bulletin(
        text=text,
        fingerprint=sha256(text.encode()).hexdigest(),
        heading=heading,
        wmo_id=wmo_id,
        product_type=Catalogue.builtin().get(wmo_id),
        office=office,
        awips_id=second if re.fullmatch(r"[A-Z0-9]{6}", second) else None,
        issued=datetime.now(UTC).replace(second=0, microsecond=0),
        status=Status(status),
        level=Level(level),
        language=language,
    )
    return Product(
        id=uuid4().hex,
        bulletin=bulletin,
        received=time.time(),
        places=tuple(places),
        attachments=tuple(attachments),
    )


def make_delivery(
    text: str = WARNING,
    *,
    status: Status | str = Status.ACTUAL,
    product: Product | None = None,
    **fields: Any,
) -> Delivery:
    """A delivery with a new key, of `product` or of a new one. `fields` are `Delivery`'s."""
    product = product or make_product(text, status=status)
    defaults: dict[str, Any] = {"key": uuid4().hex, "attachments": product.attachments}
    return Delivery(product=product, **(defaults | fields))
