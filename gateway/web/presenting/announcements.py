"""The office's own word for a coast, made ready for a page."""

from dataclasses import dataclass, replace
from datetime import datetime

from gateway.alerts import Coast, History, standing_messages
from gateway.alerts.naming import place_list
from gateway.bulletin import Status
from gateway.common.times import moment
from gateway.products.announcement import Kind, Version
from gateway.products.product import status_label


@dataclass(frozen=True, slots=True)
class OfficeCard:
    """OfficeCard is one message of the office, or one retraction, that still stands."""

    product_id: str
    kind: Kind
    label: str
    sender: str
    words: Version
    """In the page's language, if the office wrote in it."""
    issued: datetime
    lapsed: bool


def office_cards(
    history: History, coast: Coast, language: str, now: float, status: Status = Status.ACTUAL
) -> list[OfficeCard]:
    """Orders come first, and otherwise the newest."""
    cards = []
    for each in standing_messages(history, coast, now, status):
        announcement, words = each.announcement, each.announcement.version(language)
        if announcement.kind is not Kind.RETRACTION:
            words = replace(words, about=place_list(each.places, words.language, coast.geography))
        about = (each.product.id, announcement.kind, status_label(status, language))
        issued = moment(each.product.received)
        cards.append(OfficeCard(*about, announcement.sender, words, issued, each.lapsed))
    return sorted(cards, key=lambda card: not card.kind.is_order)
