"""The office's own word for a coast, made ready for a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from gateway.alerts.messages import Standing
from gateway.alerts.naming import place_list
from gateway.common.times import moment
from gateway.geo import Geography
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


def cards_of(messages: Sequence[Standing], geography: Geography, language: str) -> list[OfficeCard]:
    """`messages` are newest first. Orders come first among the cards, and otherwise the newest."""
    cards = []
    for each in messages:
        announcement, words = each.announcement, each.announcement.version(language)
        if announcement.kind is not Kind.RETRACTION:
            words = replace(words, about=place_list(each.places, words.language, geography))
        label = status_label(each.product.bulletin.status, language)
        about = (each.product.id, announcement.kind, label)
        issued = moment(each.product.received)
        cards.append(OfficeCard(*about, announcement.sender, words, issued, each.lapsed))
    return sorted(cards, key=lambda card: not card.kind.is_order)


def without_old_corrections(cards: Sequence[OfficeCard]) -> list[OfficeCard]:
    """A correction's card names no places, so under a newer instruction it seems to deny that."""
    instructed = [card.issued for card in cards if card.kind.is_instruction]
    return [
        card
        for card in cards
        if card.kind is not Kind.RETRACTION or all(time <= card.issued for time in instructed)
    ]
