"""What a recipient is asked to confirm, by a personal link, a reply or through the operator."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from datetime import time as time_of_day
from operator import contains, eq

from gateway.bulletin import Level
from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.config.file import hint
from gateway.config.setup import LiveConfig, Setup
from gateway.delivery.recorder import Recorder
from gateway.drills.commtests import CommTests
from gateway.drills.terms import Terms
from gateway.geo.covering import short_names
from gateway.geo.names import plain
from gateway.products.product import Product
from gateway.store import Database, Transaction, acknowledgements, commtests, escalations, log
from gateway.store.acknowledgements import Acknowledgement
from gateway.store.cache import ProductCache
from gateway.store.outbox import Audience
from gateway.store.states import Change

_CLOCK_SLACK_SECONDS = 120


@dataclass(frozen=True, slots=True)
class AcknowledgementRequest:
    """One recipient's view of one product."""

    product: Product
    contact: str
    channel: str
    """The path that the link came by; empty if the word comes another way."""
    paths: dict[str, str]
    """The channels that could have brought it to them, each with the product that it carried."""
    said: list[Acknowledgement]


@dataclass(frozen=True, slots=True)
class PathWord:
    """PathWord is what a recipient says of one path: a time of receipt, or that it failed."""

    received: float | None = None
    failed: bool = False


@dataclass(frozen=True)
class Acknowledgements:
    """Acknowledgements records what a recipient has told the operator, as by telephone."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    recorder: Recorder
    tests: CommTests

    async def record(
        self, who: str, product_id: str | None, words: Mapping[str, PathWord], note: str
    ) -> AcknowledgementRequest:
        """`who` is a name, an address, or part of one. No product means the last test."""

        def write(tx: Transaction) -> AcknowledgementRequest:
            request = _by_name(tx, self.product_cache, self.live.setup, product_id, who)
            confirm(tx, request, words, via="operator", note=note, now=time.time())
            return request

        await self.tests.adopt()
        await self.recorder.flush()
        return await self.database.write(write)


def by_link(
    tx: Transaction, product_cache: ProductCache, setup: Setup, subject: str
) -> AcknowledgementRequest | None:
    """`subject` is what a personal link carries, once its signature has been checked."""
    number, _, product_ending = subject.partition(" ")
    for entry in log.first(tx, log.Search(id=int(number or 0)), 1):
        if entry.product.endswith(product_ending):
            return request_for(tx, product_cache, setup, entry)
    return None


def request_for(
    tx: Transaction, product_cache: ProductCache, setup: Setup, delivery: log.Entry | Change
) -> AcknowledgementRequest | None:
    """What the recipient of a delivery confirms by answering it."""
    product, channel = product_cache.load(tx, delivery.product), delivery.channel
    if product and product.notice:  # A reminder says nothing of the path by which its test came.
        product, channel = product_cache.load(tx, product.event_id), ""
    return _request(tx, setup, product, delivery.contact, channel) if product else None


def first_time_it_was(given: str, since: float) -> float:
    """The moment that a time of day in UTC stands for, given as HH:MM."""
    earliest = datetime.fromtimestamp(since, UTC) - timedelta(seconds=_CLOCK_SLACK_SECONDS)
    try:
        that_day = datetime.combine(earliest, time_of_day.fromisoformat(given), UTC)
    except ValueError:
        raise GatewayError("write a time of receipt as HH:MM, in UTC") from None
    return (that_day + timedelta(days=that_day < earliest)).timestamp()


def _by_name(
    tx: Transaction, product_cache: ProductCache, setup: Setup, product_id: str | None, who: str
) -> AcknowledgementRequest:
    if not who.strip():
        raise GatewayError("name the recipient")
    test = commtests.of_product(tx, product_id) if product_id else commtests.latest(tx)
    if not (test or product_id):
        raise GatewayError("there has been no communication test; name a product")
    ids = commtests.product_ids(tx, test.id) if test else [str(product_id)]
    known = (
        {name: (name, ids[0]) for name in Terms.from_json(test.terms).recipients} if test else {}
    )
    known |= {each.contact: (each.contact, ids[0]) for each in escalations.of_products(tx, ids)}
    for id_ in ids:
        for entry in log.every(tx, log.Search(product=id_, audience=Audience.PRIMARY)):
            known |= dict.fromkeys(
                {entry.contact, entry.address} - {""}, (entry.contact, entry.product)
            )
    matches = dict(known[word] for word in _closest(who, known))
    if len(matches) > 1:
        raise GatewayError(f'"{who}" could be {" or ".join(sorted(matches)[:10])}')
    for contact, id_ in matches.items():
        if product := product_cache.load(tx, id_):
            return _request(tx, setup, product, contact, "")
    names = sorted({contact for contact, _ in known.values()})[:30]
    raise GatewayError(f'"{who}" is not a primary recipient of {ids[0]}; {hint(who, names)}')


def _closest(who: str, words: Collection[str]) -> list[str]:
    """The name as written, or else with other accents, or else all that it is a part of."""
    for fits, form in ((eq, str.lower), (eq, plain), (contains, plain)):
        if form(who) and (found := [word for word in words if fits(form(word), form(who))]):
            return found
    return []


def confirm(
    tx: Transaction,
    request: AcknowledgementRequest,
    words: Mapping[str, PathWord],
    *,
    via: str,
    note: str,
    now: float,
) -> None:
    """With no word on any path, the recipient simply has the message."""
    earliest = min(request.product.received, request.product.bulletin.issued.timestamp())
    for channel, word in words.items():
        if channel and channel not in request.paths:
            raise GatewayError(
                f'"{channel}" is not one of their paths; {hint(channel, request.paths)}'
            )
        slack = _CLOCK_SLACK_SECONDS
        if word.received and not earliest - slack <= word.received <= now + slack:
            raise GatewayError(
                f"a time of receipt must be in UTC, between {moment(earliest):%H:%M} and now, which"
                f" is {moment(now):%H:%M} UTC. You may leave the time out"
            )
    implied = {request.channel: PathWord()} if request.channel or not words else {}
    for channel, word in (implied | dict(words)).items():
        acknowledgements.add(
            tx,
            Acknowledgement(
                request.paths.get(channel, request.product.id),
                request.contact,
                channel,
                now,
                via,
                word.received,
                word.failed,
                note,
            ),
        )


def _request(
    tx: Transaction, setup: Setup, product: Product, contact: str, channel: str
) -> AcknowledgementRequest:
    """A test's products may have taken different paths, and one answer speaks of them all."""
    channels, test = setup.channels, commtests.of_product(tx, product.id)
    ids = commtests.product_ids(tx, test.id) if test else [product.id]
    terms = Terms.from_json(test.terms) if test else None
    paths = {
        name: id_
        for id_ in (*ids, product.id)
        for name in (*log.paths(tx, id_, contact), *_shared_paths(tx, id_, contact, terms))
        if name in channels and not channels[name].adapter.publishes
    }
    said = [s for id_ in ids for s in acknowledgements.of_product(tx, id_) if s.contact == contact]
    bare = replace(product, attachments=())
    if test and product.bulletin.level is Level.NONE:  # Its mail names the home coast.
        home = short_names([*setup.home.coast.places], product.bulletin.language, setup.geography)
        bare = replace(bare, places=home or product.places)
    return AcknowledgementRequest(bare, contact, channel, dict(sorted(paths.items())), said)


def _shared_paths(tx: Transaction, product_id: str, contact: str, terms: Terms | None) -> set[str]:
    """The channels on which a test went to their address under another's name."""
    if not (terms and terms.shared_addresses):
        return set()
    sent = log.every(tx, log.Search(product=product_id, audience=Audience.PRIMARY))
    return {entry.channel for entry in sent if contact in terms.reached_by(entry)}
