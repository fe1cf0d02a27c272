"""Over all the real bulletins, each contact's SMS and subject lead with their own coast."""

from collections import defaultdict
from datetime import UTC, datetime

from adapters.sms import SmsAdapter, SmsSettings, gsm
from gateway.alerts import Coast, History, Home, Reader, summarise
from gateway.bulletin import Level, read
from gateway.contract import Delivery
from gateway.geo import UNRESOLVED, Geography, coverage, short_names
from gateway.products.product import make_product
from tests.alerts.support import leading_level


def test_no_message_leads_with_another_level_or_hides_its_readers_place(shared):
    """The expected level is the one that the reader of bulletins gives the place."""
    geography, settings, checked = Geography.load(), SmsSettings(), defaultdict(int)
    home = Home(Coast((), geography))
    for path in sorted(shared.glob("bulletins/[ip]*/*/*.txt")):
        bulletin = read(path.read_text(errors="replace"), now=datetime(2027, 1, 1, tzinfo=UTC))
        if not (bulletin.level.is_alert or bulletin.level is Level.CANCELLATION):
            continue
        product = make_product(bulletin, bulletin.issued.timestamp(), geography)
        _, update = History(geography).add(product)
        for place, level in coverage(bulletin, geography).items():
            if place.startswith(UNRESOLVED) or place not in update.digest.places:
                continue
            summary = summarise(product, update, Reader(frozenset([place]), "en"), home)
            sms = SmsAdapter.preview(settings, Delivery(product=product, key="", summary=summary))
            names = short_names([place], "en", geography)[:1] or (place,)
            for text in (sms, gsm.spell(summary.subject)):
                lead = text.removeprefix(f"{summary.label} - ")
                about = f"{path.name} {place}: {text}"
                if not bulletin.damaged:
                    assert leading_level(lead) == (level if level.is_alert else None), about
                assert gsm.spell(names[0]) in lead[:90], about
                assert bulletin.product_type.areas or "high ground" not in text, about
            checked[level] += 1
    assert min(checked[level] for level in Level if level is not Level.NONE) > 20
