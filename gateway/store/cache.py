"""Makes products, and brings stored ones back to life."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import replace

from gateway.bulletin import Bulletin, Level, Status, read
from gateway.common.times import moment
from gateway.config.load import LiveConfig
from gateway.products.notice import notice_bulletin
from gateway.products.product import Attachment, Product, make_product, says_partial
from gateway.store import Database, Transaction, overview, products
from gateway.store.products import StoredProduct

_KEPT_IN_MEMORY = 512


class ProductCache:
    def __init__(self, database: Database, live: LiveConfig) -> None:
        self._database = database
        self._live = live
        self._recent: OrderedDict[str, Product] = OrderedDict()

    def make(
        self,
        bulletin: Bulletin,
        received: float,
        *,
        attachments: tuple[Attachment, ...] = (),
        exercise: str | None = None,
    ) -> Product:
        product = make_product(bulletin, received, self._live.setup.geography)
        return replace(product, attachments=attachments, exercise=exercise)

    def remember(self, product: Product) -> None:
        if not product.attachments:
            self._recent[product.id] = product
            self._recent.move_to_end(product.id)
            if len(self._recent) > _KEPT_IN_MEMORY:
                self._recent.popitem(last=False)

    async def get(self, product_id: str) -> Product | None:
        product = self._recent.get(product_id) or await self._database.read(self.load, product_id)
        if product:
            self.remember(product)
        return product

    async def get_all(self, product_ids: Iterable[str]) -> list[Product]:
        return [product for id_ in product_ids if (product := await self.get(id_))]

    def load(self, tx: Transaction, product_id: str) -> Product | None:
        """For use inside a transaction."""
        if product := self._recent.get(product_id):
            return product
        stored = products.get(tx, product_id)
        if stored is None:
            return None
        bulletin = self._reread(stored)
        return replace(
            make_product(bulletin, stored.received, self._live.setup.geography),
            id=stored.id,
            event_id=stored.event_id,
            partial=bulletin.level is Level.CANCELLATION and _was_partial(tx, stored.id),
            outdated=bool(stored.outdated),
            attachments=stored.attachments,
            exercise=stored.exercise,
            notice=stored.notice,
        )

    def _reread(self, stored: StoredProduct) -> Bulletin:
        text, status, issued = stored.text.decode(), Status(stored.status), moment(stored.issued)
        if stored.notice:
            return notice_bulletin(text, stored.issued, status)
        bulletin = read(text, now=issued, catalogue=self._live.setup.catalogue)
        # What was decided at acceptance stands, even if a later release would read it otherwise.
        return replace(bulletin, text=text, issued=issued, status=status, level=Level(stored.level))


def _was_partial(tx: Transaction, product_id: str) -> bool:
    return says_partial(overview.heads(tx, [product_id])[product_id].subject)
