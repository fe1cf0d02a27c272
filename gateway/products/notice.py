"""Notices: products in the gateway's own words, such as alarms, reminders and reports."""

import uuid

from gateway.bulletin import Bulletin, Level, Status
from gateway.common.times import moment
from gateway.products.product import Attachment, Product


def make_notice(
    subject: str,
    body: str,
    now: float,
    *,
    status: Status = Status.ACTUAL,
    attachments: tuple[Attachment, ...] = (),
) -> Product:
    """It shares the outbox, but is never routed or public."""
    bulletin = notice_bulletin(f"NOXX01 XXXX {moment(now):%d%H%M}\n{body}", now, status)
    product_id = f"{bulletin.issued:%Y%m%dT%H%MZ}-notice-{uuid.uuid4().hex[:12]}"
    return Product(
        id=product_id,
        event_id=product_id,
        bulletin=bulletin,
        received=now,
        notice=subject,
        attachments=attachments,
    )


def notice_bulletin(text: str, issued: float, status: Status) -> Bulletin:
    """Not read, since a notice may quote a warning without being one."""
    return Bulletin(
        text=text,
        fingerprint="",
        heading=text.partition("\n")[0],
        wmo_id="NOXX01",
        office="XXXX",
        issued=moment(issued),
        status=status,
        level=Level.NONE,
    )
