"""How a product and a CAP message appear in a feed."""

from collections.abc import Iterable
from datetime import datetime

from gateway.alerts import Summary
from gateway.cap import Message
from gateway.common.times import moment
from gateway.config.setup import Setup
from gateway.delivery.cap_series import cap_url, page_url, text_url
from gateway.products.product import Product, outdated_label, retracted_label
from gateway.site.feeds.writer import CAP_TYPE, FeedEntry, Link


def product_entry(
    product: Product,
    messages: Iterable[tuple[str, str]],
    setup: Setup,
    *,
    retracted: bool = False,
    told: Summary | None = None,
) -> FeedEntry:
    """`messages` are the identifiers and headlines of its public CAP.

    `told` is its summary, if an alert was kept from the feed when it was published.
    """
    bulletin = product.bulletin
    summary = " ".join(bulletin.headlines) or bulletin.title or bulletin.heading
    marks = [product.label, outdated_label(bulletin.language) if product.outdated else ""]
    marks += [retracted_label(bulletin.language)] if retracted else []
    label = " - ".join(filter(None, marks))
    title, text = product.subject, bulletin.text
    if told and told.caution:
        title, summary, text = told.subject, told.subject, f"{told.caution}\n\n{text}"
    if retracted:
        title = f"{label} - {title.removeprefix(f'{product.label} - ')}"
    return FeedEntry(
        name=product.id,
        product=product.id,
        bulletin_text=product.bulletin.text,
        title=title,
        author=bulletin.office,
        summary=f"{label} - {summary}" if label else summary,
        text=f"{label}\n\n{text}".lstrip(),
        published=bulletin.issued,
        # Many readers sort by this, and must not put an outdated bulletin on top.
        updated=bulletin.issued if product.outdated else moment(int(product.received)),
        links=(
            Link("alternate", "text/html", page_url(setup, product.id), product.subject),
            Link("alternate", "text/plain", text_url(setup, product.id), bulletin.heading),
            *(Link("related", CAP_TYPE, cap_url(setup, id_), title) for id_, title in messages),
        ),
        categories=(bulletin.status.value, "retracted" if retracted else _category(product)),
        point=_epicentre(product),
    )


def cap_entry(message: Message, headline: str, product: Product, setup: Setup) -> FeedEntry:
    return FeedEntry(
        name=message.identifier,
        product=product.id,
        bulletin_text=product.bulletin.text,
        message=message,
        title=headline,
        author=message.office,
        summary=headline,
        published=message.sent,
        updated=moment(int(product.received)),
        links=(
            Link("alternate", CAP_TYPE, cap_url(setup, message.identifier), headline),
            Link("related", "text/plain", text_url(setup, product.id), product.bulletin.heading),
            Link("related", "text/html", page_url(setup, product.id), product.subject),
        ),
        categories=(message.status.value, message.section),
        point=_epicentre(product),
        cap_fields=(
            ("identifier", message.identifier),
            ("sent", _cap_time(message.sent)),
            ("status", message.status.value.capitalize()),
            ("expires", _cap_time(message.expires)),
        ),
    )


def _category(product: Product) -> str:
    return product.announcement.kind.value if product.announcement else product.bulletin.level.value


def _cap_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}-00:00"


def _epicentre(product: Product) -> tuple[float, float] | None:
    quake = product.bulletin.earthquake
    if quake is None or quake.latitude is None or quake.longitude is None:
        return None
    return quake.latitude, quake.longitude
