"""Whether each primary recipient was reached, and whether they confirmed."""

import re
from collections.abc import Collection, Mapping, Sequence

from gateway.delivery.replies import says_only_yes
from gateway.drills.report.model import Cell, Nature, PathKind, Recipient, RecipientResult, Reply
from gateway.drills.report.paths import Traffic
from gateway.drills.report.sharing import deliveries_by_recipient, replies_by_recipient, sharers
from gateway.drills.terms import Terms
from gateway.store.log import Entry

_NO_PATH = "nothing was addressed to them: they have no address on a channel that carried it"


def recipients_of(
    terms: Terms,
    traffic: Sequence[Traffic],
    replies: Sequence[Reply],
    asking: Mapping[str, bool],
) -> list[Recipient]:
    """`asking` says of each product, in order, whether it asks to be acknowledged."""
    sent = deliveries_by_recipient((entry for path in traffic for entry in path.entries), terms)
    said = replies_by_recipient(replies, sent, terms)
    circuits = {
        path.nature
        for path in traffic
        if path.kind is PathKind.CIRCUIT and any(map(path.carried, path.entries))
    }
    return [
        _recipient(name, sent[name], said.get(name, []), traffic, circuits, asking, terms)
        for name in sorted(sent, key=_as_in_a_directory)
    ]


def _as_in_a_directory(name: str) -> str:
    """District 2 comes before District 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name.casefold())


def _recipient(
    name: str,
    entries: list[Entry],
    replies: list[Reply],
    traffic: Sequence[Traffic],
    circuits: set[Nature],
    asking: Mapping[str, bool],
    terms: Terms,
) -> Recipient:
    cells = []
    for path in traffic:
        words = [reply for reply in replies if reply.channel == path.channel]
        own = [entry for entry in entries if entry.channel == path.channel]
        if words and not own:
            own = [entry for entry in path.entries if not entry.contact]
        if own:
            cells.append(path.cell(own, words))

    # Word of an earlier statement does not acknowledge the warning that followed it.
    order, theirs = list(asking), {entry.product for entry in entries} or set(asking)
    asks = [n for n, product in enumerate(order) if asking[product] and product in theirs]
    since = order[min(asks, default=0) :]
    answers = [reply for reply in replies if asking[reply.product] or reply.product in since]

    outcome = _outcome(cells, answers, circuits, {Nature.REAL})
    rehearsed = _outcome(cells, answers, circuits, {Nature.REAL, Nature.MOCK})
    on_a_mock = rehearsed is not outcome or any(cell.nature is Nature.MOCK for cell in cells)
    return Recipient(
        name=name,
        asked=bool(asks),
        outcome=outcome,
        rehearsed=rehearsed if on_a_mock else None,
        replied=min((reply.replied for reply in answers if not reply.failed), default=None),
        reason=_reason(cells, answers) if outcome is RecipientResult.NOT_REACHED else "",
        cells=cells,
        shares_with=sharers(name, entries, terms),
        said=list(dict.fromkeys(reply.note for reply in replies if _says_more(reply))),
    )


def _says_more(reply: Reply) -> bool:
    return not (reply.failed or says_only_yes(reply.note, signed_as=reply.recipient))


def _outcome(
    cells: list[Cell], replies: list[Reply], circuits: set[Nature], counted: Collection[Nature]
) -> RecipientResult:
    working = {cell.channel for cell in cells if cell.works and cell.nature in counted}
    # A reply that names no path counts if a path that counts can have brought the message.
    only_counted = all(cell.nature in counted for cell in cells)
    plausible = working or (only_counted and not circuits.isdisjoint(counted))
    yes = [
        reply
        for reply in replies
        if not reply.failed and (reply.channel in working if reply.channel else plausible)
    ]
    if yes:
        return (
            RecipientResult.LATE if all(reply.late for reply in yes) else RecipientResult.CONFIRMED
        )
    return (
        RecipientResult.UNCONFIRMED
        if working and not _denial(replies)
        else RecipientResult.NOT_REACHED
    )


def _denial(replies: list[Reply]) -> Reply | None:
    return next((reply for reply in replies if reply.failed and not reply.channel), None)


def _reason(cells: list[Cell], replies: list[Reply]) -> str:
    if denial := _denial(replies):
        return "they say that it did not arrive" + (f": {denial.note}" if denial.note else "")
    return "; ".join(f"{cell.channel}: {_why_not(cell)}" for cell in cells) or _NO_PATH


def _why_not(cell: Cell) -> str:
    if cell.nature is Nature.STUB:
        return "a stub, which sends nothing"
    if cell.works:
        return "a mock, which reaches nobody"
    return cell.fault or cell.state
