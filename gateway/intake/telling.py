"""Chooses the wording of a product where approvals have kept it, or another product, back."""

from dataclasses import replace

from gateway.alerts import WINDOW_SECONDS, History, Update
from gateway.config.setup import Setup
from gateway.products.product import Product
from gateway.routing.wording import Wording
from gateway.store import Transaction, waits


def wording_of(
    tx: Transaction,
    setup: Setup,
    history: History,
    product: Product,
    update: Update,
    released: float | None = None,
) -> Wording:
    """A product that has waited is told as things stand at its release.

    A message about something else must not give away an alert that has not been approved.
    """
    if released:
        update = _told_from(history, product, released)
    wording = Wording(product, update, setup.home, released=released)
    found = waits.withheld(tx, product.received - WINDOW_SECONDS)
    if secrets := {wait.product for wait in found} - _own_story(history, update):
        waiting = frozenset(wait.product for wait in found if wait.is_waiting)

        def without(ids: frozenset[str]) -> Update:
            told = _told_from(history.without(ids), product, released)
            whole = history.alerts(product.bulletin.status, product.exercise)
            return replace(told, lacks=ids, waiting=waiting & ids, whole=whole)

        wording.keep_secret(secrets, without)
    return wording


def _told_from(history: History, product: Product, time: float | None) -> Update:
    before = history.without([product.id]).alerts(product.bulletin.status, product.exercise)
    update = history.add(replace(product, attachments=()))[1]
    return replace(update, before=before, retold=time)


def _own_story(history: History, update: Update) -> set[str]:
    """A bulletin builds on the earlier ones of its event, which it goes on from or ends.

    It does not build on one whose ends it must tell to those who never had that one.
    """
    events = {*update.event_ids}
    earlier = (each.id for each in history.products if each.event_id in events)
    story = {update.product.id, *earlier, *(form.product.id for form in update.edition.forms)}
    return story - {ender for _, ender in update.product.also_ends}
