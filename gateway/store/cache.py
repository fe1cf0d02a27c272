"""Makes products, and keeps the recent ones in memory so that each is read only once."""

import json
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

from gateway.bulletin import Bulletin, Catalogue, Level, Status, read
from gateway.common.times import moment
from gateway.geo import Geography
from gateway.products.announcement import Announcement
from gateway.products.announcing import announced_bulletin
from gateway.products.notice import notice_bulletin
from gateway.products.product import Attachment, Product, make_product, says_partial
from gateway.store import Database, Transaction, overview, products
from gateway.store.products import StoredProduct

_KEPT_IN_MEMORY = 512


class ReferenceData(Protocol):
    """What is needed to read a bulletin. A reload can replace it."""

    @property
    def geography(self) -> Geography: ...

    @property
    def catalogue(self) -> Catalogue: ...


class ProductCache:
    """ProductCache gives stored products by id, from memory if they were used lately."""

    def __init__(self, database: Database, reference: Callable[[], ReferenceData]) -> None:
        self._database = database
        self._reference = reference
        self._recent: OrderedDict[str, Product] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def geography(self) -> Geography:
        return self._reference().geography

    def make(
        self,
        bulletin: Bulletin,
        received: float,
        *,
        attachments: tuple[Attachment, ...] = (),
        exercise: str | None = None,
    ) -> Product:
        product = make_product(bulletin, received, self.geography)
        return replace(product, attachments=attachments, exercise=exercise)

    def remember(self, product: Product) -> None:
        """Keep a product that has been committed, unless it has attachments, which can be large."""
        if product.attachments:
            return
        with self._lock:
            self._recent[product.id] = product
            self._recent.move_to_end(product.id)
            if len(self._recent) > _KEPT_IN_MEMORY:
                self._recent.popitem(last=False)

    async def get(self, product_id: str) -> Product | None:
        return self._recent.get(product_id) or await self._database.read(self.load, product_id)

    async def get_all(self, product_ids: Iterable[str]) -> list[Product]:
        return [product for id_ in product_ids if (product := await self.get(id_))]

    def load(self, tx: Transaction, product_id: str) -> Product | None:
        """For use inside a transaction."""
        if product := self._recent.get(product_id):
            return product
        stored = products.get(tx, product_id)
        if stored is None:
            return None
        announcement = Announcement.from_json(stored.announcement) if stored.announcement else None
        bulletin = self._reread(stored, announcement)
        product = replace(
            make_product(bulletin, stored.received, self.geography),
            id=stored.id,
            event_id=stored.event_id,
            partial=bulletin.level is Level.CANCELLATION and _was_partial(tx, stored.id),
            also_ends=tuple(map(tuple, json.loads(stored.also_ends or "[]"))),
            outdated=bool(stored.outdated),
            attachments=stored.attachments,
            exercise=stored.exercise,
            notice=stored.notice,
            announcement=announcement,
        )
        if not tx.is_writing:  # What a writer sees may yet be undone.
            self.remember(product)
        return product

    def _reread(self, stored: StoredProduct, announcement: Announcement | None) -> Bulletin:
        text, status, issued = stored.text.decode(), Status(stored.status), moment(stored.issued)
        if stored.notice:
            return notice_bulletin(text, stored.issued, status)
        if announcement:
            return announced_bulletin(text, stored.issued, status, announcement)
        bulletin = read(text, now=issued, catalogue=self._reference().catalogue)
        # What was decided at acceptance stands, even if a later release would read it otherwise.
        return replace(bulletin, text=text, issued=issued, status=status, level=Level(stored.level))


def _was_partial(tx: Transaction, product_id: str) -> bool:
    return says_partial(overview.heads(tx, [product_id])[product_id].subject)
