"""The summaries of one product, each worked out once however many recipients share it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from gateway.alerts import Coast, Home, Reader, Summary, Update, for_deputy, summarise
from gateway.alerts.locations import adds_codes
from gateway.alerts.summary import LineKind
from gateway.products.product import Product
from gateway.store.outbox import Target
from gateway.store.told import Told

_SUMMARIES_KEPT = 5000
_UNAWARE = "#unaware"
"""It is in the key of a reader who is not told of all that approvals have kept back. After it
comes a mark for each of those products that they have had."""
_MARKS_IN_A_KEY = 100  # PostgreSQL limits the length of a key. The newest products matter most.


class Wording:
    """Wording gives each target's summary, and says which short messages are not worth sending."""

    def __init__(
        self, product: Product, update: Update, home: Home, *, released: float | None = None
    ) -> None:
        self.product = product
        self.update = update
        self.released = released
        """When the product was let go, if it has waited for approval."""
        self.secrets: Sequence[str] = ()
        """The ids of other products that approvals have kept from some recipients."""
        self.suffix = f"#{released:.3f}" if released else ""
        """It is added to a reader's key, so that each wording of a product is stored apart."""
        self._home = home
        self._without: Callable[[frozenset[str]], Update] = lambda _: update
        self._partial: dict[str, Wording] = {}
        self._summaries: dict[str, Summary] = {}
        self._changes: dict[str, bool] = {}

    def keep_secret(
        self, product_ids: Collection[str], without: Callable[[frozenset[str]], Update]
    ) -> None:
        """`without` gives the update as it would be if some of those products had never come."""
        self.secrets, self._without = sorted(product_ids), without

    def knowing(self, had: Collection[str]) -> "Wording":
        """The wording for those who have had just these of the `secrets`."""
        known = [product_id for product_id in self.secrets if product_id in had]
        if len(known) == len(self.secrets):
            return self
        known = known[-_MARKS_IN_A_KEY:]
        suffix = _UNAWARE + "".join(map(_mark, known))
        if suffix not in self._partial:
            update = self._without(frozenset(self.secrets).difference(known))
            made = Wording(self.product, update, self._home, released=self.released)
            made.suffix += suffix
            self._partial[suffix] = made
        return self._partial[suffix]

    def stored_as(self, key: str) -> "Wording":
        """The wording for the reader whose summary is stored under this key."""
        _, is_unaware, marks = key.partition(_UNAWARE)
        return self.knowing([id_ for id_ in self.secrets if not is_unaware or _mark(id_) in marks])

    def summary(self, reader: str) -> Summary:
        if not (made := self._summaries.get(reader)):
            whom = Reader.of(reader)
            made = summarise(self.product, self.update, whom, self._home)
            if whom.deputy_for:
                made = for_deputy(made, sorted(whom.deputy_for), away=True)
            self._summaries[reader] = made
        return made

    @property
    def home_subject(self) -> str:
        """It leads with `home`, so that nobody takes a threat to their coast for another's."""
        product, places = self.product, frozenset(self._home.coast.places)
        if product.announcement or not places:
            return product.subject
        # With no language, it is the summary that recipients at home get, and so costs nothing.
        language = None if product.bulletin.language == "en" else "en"
        summary = self.summary(Reader(places, language).key)
        if summary.order:  # This name is kept, and the order may be lifted meanwhile.
            update = replace(self.update, announced=())
            summary = summarise(product, update, Reader(places, language), self._home)
        return summary.subject

    def summaries(self, targets: Iterable[Target]) -> dict[str, Summary]:
        """By reader."""
        if len(self._summaries) > _SUMMARIES_KEPT:  # The public can choose any mix of coasts.
            self._summaries = {}
        return {reader: self.summary(reader) for reader in {target.reader for target in targets}}

    def told(self, targets: Sequence[Target]) -> Iterator[Told]:
        """What to remember of these targets. An exercise has its own audience, so it needs none."""
        product = self.product
        if product.exercise or not self.update.bears_on_alerts:
            return
        levels = {key: _own_level(summary) for key, summary in self.summaries(targets).items()}
        for channel, address, contact, audience, _, reader in targets:
            who = (str(audience), product.series, channel, address, contact, reader)
            yield Told(product.event_id, *who, levels[reader], product.id)

    @property
    def twins(self) -> list[str]:
        """The ids of the other forms of this bulletin that came before it."""
        part = self.product.bulletin.part  # Each part says something that the others do not.
        ids = (form.product.id for form in self.update.edition.forms if form.bulletin.part == part)
        return [product_id for product_id in ids if product_id != self.product.id]

    def reason_to_pass_over(self, target: Target, had_twin: Collection[tuple[str, ...]]) -> str:
        """Why the target needs no SMS or call. It is empty if they do need one.

        `had_twin` holds the channel and address of each target that was given one of the `twins`.
        """
        if self.summary(target.reader).outdated:
            reason = "a newer bulletin has already spoken"
        elif target[:2] in had_twin:
            # A broadcast has no address, and wakes only the counties that it names.
            if not target.address and adds_codes(self.update, self._coast(target.reader)):
                return ""
            reason = "a twin of this bulletin has already said the same"
        else:
            return ""
        # Even a late bulletin or a twin can settle a doubt, or show the zones to be others.
        return "" if self._changes_answer(target.reader) else reason

    def _changes_answer(self, reader: str) -> bool:
        if reader not in self._changes:
            self._changes[reader] = self.update.changes_answer(self._coast(reader))
        return self._changes[reader]

    def _coast(self, reader: str) -> Coast:
        return Coast(Reader.of(reader).places, self._home.coast.geography)


def _mark(product_id: str) -> str:
    return f"+{product_id[-8:]}"


def _own_level(summary: Summary) -> str:
    """The level of this product's alert for the reader. One that could not be read is `none`."""
    lines = [line for line in summary.own if not line.earlier] or summary.own
    alerting = (line for line in lines if line.kind in (LineKind.ALERT, LineKind.UNCERTAIN))
    return next((line.level.value for line in alerting), "")
