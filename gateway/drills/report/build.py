"""Gathers a report on any set of products."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from math import inf

from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.drills.report import criteria
from gateway.drills.report.decisions import decisions_on
from gateway.drills.report.model import (
    Criterion,
    Escalation,
    Grade,
    Message,
    Nature,
    Path,
    PathKind,
    Public,
    Recipient,
    RecipientResult,
    Reply,
    Report,
    Tally,
    WayIn,
    deputies_in,
)
from gateway.drills.report.paths import Traffic, nature_of
from gateway.drills.report.recipients import recipients_of
from gateway.drills.terms import Terms
from gateway.escalation.progress import progress_for
from gateway.intake.timing import ways_in
from gateway.products.announcement import Announcement
from gateway.store import Transaction, acknowledgements, escalations, reports, retractions
from gateway.store.reports import ProductRow


def report_on(
    tx: Transaction,
    product_ids: Iterable[str],
    terms: Terms,
    *,
    title: str,
    now: float,
    deadline: float | None = None,
    closed: float | None = None,
    origin: str = "",
    remarks: Sequence[str] = (),
) -> Report:
    """With a deadline, the result is open until `closed`, and replies after it are late.

    `origin` says who started it, and `remarks` are sentences to show below the result.
    Raises `GatewayError` if none of the products is in the store.
    """
    products = reports.products(tx, product_ids)
    if not products:
        raise GatewayError(f"{title}: the store holds none of its products")
    accepted = {product.id: product.received for product in products}
    asking = {p.id: _asks(p, terms) for p in products}
    traffic, replies = _traffic(tx, products, terms), _replies(tx, products, deadline)
    recipients = recipients_of(terms, traffic, replies, asking)
    stepped = [Escalation(**asdict(each)) for each in progress_for(tx, list(accepted))]
    outsiders = deputies_in(stepped) - {recipient.name for recipient in recipients}
    timed = [reply for reply in replies if reply.recipient not in outsiders]
    paths = [t.path([r for r in timed if r.channel == t.channel], accepted) for t in traffic]
    rehearsal = _is_rehearsal(paths, recipients)

    def settle(criterion: Criterion, allowed_seconds: float) -> Criterion:
        if deadline is not None:
            return criterion if closed else criteria.undecided(criterion)
        too_soon = not closed and now < products[0].received + allowed_seconds
        unmet = criterion.result is Grade.FAIL
        return criteria.undecided(criterion) if unmet and too_soon else criterion

    judged = [settle(criteria.delivery(traffic, replies, terms, rehearsal), terms.delivery_seconds)]
    if recipients or deadline is not None:
        judged.append(settle(criteria.reach(recipients, rehearsal), terms.delivery_seconds))
    if any(recipient.asked for recipient in recipients):
        confirmed = criteria.confirmation(recipients, terms, rehearsal, has_deadline=bool(deadline))
        judged.append(settle(confirmed, 60 * terms.acknowledge_minutes))
    has_mocks = any(path.nature is Nature.MOCK for path in paths)
    return Report(
        id=products[0].id,
        title=title,
        centre=terms.centre,
        verdict=criteria.verdict(judged, rehearsal),
        rehearsal=rehearsal,
        made=now,
        started=products[0].received,
        deadline=deadline,
        closed=closed,
        origin=origin,
        remarks=list(remarks),
        delivery_seconds=terms.delivery_seconds,
        criteria=judged,
        tally=Tally.of([recipient.outcome for recipient in recipients]),
        rehearsed=Tally.of([r.seen(rehearsal=True) for r in recipients]) if has_mocks else None,
        paths=paths,
        public=_public(tx, products, terms),
        recipients=recipients,
        replies=replies,
        messages=_messages(tx, products),
        escalations=stepped,
        decisions=decisions_on(tx, products, now),
    )


def product_report(
    tx: Transaction, product_id: str, terms: Terms, *, whole_event: bool, now: float
) -> Report:
    found = reports.products(tx, [product_id])
    if not found:
        raise GatewayError(f'there is no product "{product_id}"; `deliveries` shows their ids')
    ids = reports.event_products(tx, found[0].event_id) if whole_event else []
    first = reports.products(tx, ids[:1] or [product_id])[0]
    title = f"Event: {first.subject}" if whole_event else first.subject
    return report_on(tx, [product_id, *ids], terms, title=title, now=now)


def _messages(tx: Transaction, products: list[ProductRow]) -> list[Message]:
    came = ways_in(tx, {product.id: product.issued for product in products})
    retracted = retractions.of_products(tx, came)
    return [
        Message(
            **product._asdict() | {"text": product.text.decode()},
            retracted=product.id in retracted,
            ways_in=[WayIn(**asdict(copy)) for copy in came[product.id].copies],
            missed_by=came[product.id].missed_by,
        )
        for product in products
    ]


def _is_rehearsal(paths: list[Path], recipients: list[Recipient]) -> bool:
    """A real feed or circuit beside the mocks changes nothing, unless someone confirms by it."""
    if recipients:
        tried = any(cell.nature is Nature.REAL for each in recipients for cell in each.cells)
        real = tried or any(each.outcome is not RecipientResult.NOT_REACHED for each in recipients)
    else:
        real = any(p.nature is Nature.REAL and p.kind is not PathKind.FEED for p in paths)
    return not real and any(path.nature is not Nature.REAL for path in paths)


def _asks(product: ProductRow, terms: Terms) -> bool:
    if product.announcement and Announcement.from_json(product.announcement).kind.is_order:
        return True
    return product.status != Status.ACTUAL or product.level in terms.acknowledge_levels


def _traffic(tx: Transaction, products: list[ProductRow], terms: Terms) -> list[Traffic]:
    """Someone who was only told as a deputy is no recipient, and is shown with the steps."""
    entries = [e for product in products for e in reports.primary_deliveries(tx, product.id)]
    stepped = escalations.of_products(tx, [product.id for product in products])
    names = {"", *terms.recipients, *(each.contact for each in stepped)}
    names.update(entry.contact for entry in entries if not entry.step)
    by_channel = defaultdict(list)
    for entry in (entry for entry in entries if entry.contact in names):
        by_channel[entry.channel].append(entry)
    traffic = (Traffic.of(channel, entries, terms) for channel, entries in by_channel.items())
    return sorted(traffic, key=lambda path: (list(PathKind).index(path.kind), path.channel))


def _replies(tx: Transaction, products: list[ProductRow], deadline: float | None) -> list[Reply]:
    replies = (
        Reply(**said._asdict(), recipient=said.contact, late=said.replied > (deadline or inf))
        for product in products
        for said in acknowledgements.of_product(tx, product.id)
    )
    return sorted(replies, key=lambda reply: (reply.replied, reply.recipient, reply.channel))


def _public(tx: Transaction, products: list[ProductRow], terms: Terms) -> list[Public]:
    states: defaultdict[str, Counter[str]] = defaultdict(Counter)
    slowest: dict[str, float] = {}
    for product in products:
        for row in reports.public_counts(tx, product.id):
            states[row.channel][row.state] += row.deliveries
            if row.slowest is not None:
                slowest[row.channel] = max(round(row.slowest, 4), slowest.get(row.channel, 0))
    return [
        Public(
            channel=channel,
            nature=nature_of(channel, counts, terms),
            states=dict(sorted(counts.items())),
            slowest_seconds=slowest.get(channel),
        )
        for channel, counts in sorted(states.items())
    ]
