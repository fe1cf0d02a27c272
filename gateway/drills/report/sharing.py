"""One copy goes to an address that several contacts have, and it counts for all of them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from gateway.drills.report.model import Reply
from gateway.drills.terms import Terms
from gateway.store.log import Entry


def deliveries_by_recipient(entries: Iterable[Entry], terms: Terms) -> dict[str, list[Entry]]:
    sent: dict[str, list[Entry]] = {name: [] for name in terms.recipients}
    for entry in entries:
        if entry.contact:
            for name in terms.reached_by(entry):
                sent.setdefault(name, []).append(entry)
    return sent


def replies_by_recipient(
    replies: Iterable[Reply], sent: Mapping[str, Sequence[Entry]], terms: Terms
) -> dict[str, list[Reply]]:
    said = defaultdict(list)
    for reply in replies:
        for name in _speaks_for(reply, sent.get(reply.recipient, ()), terms):
            said[name].append(reply)
    return said


def sharers(name: str, entries: Iterable[Entry], terms: Terms) -> list[str]:
    return sorted({other for entry in entries for other in terms.reached_by(entry)} - {name})


def _speaks_for(reply: Reply, entries: Sequence[Entry], terms: Terms) -> set[str]:
    """A reply names no address, so it counts only for those who have all that it may speak of."""
    if reply.channel:
        entries = [entry for entry in entries if entry.channel == reply.channel]
    elif reply.via == "operator":  # one recipient's word, and of no path
        entries = []
    holders = [set(terms.reached_by(entry)) for entry in entries]
    return {reply.recipient}.union(set.intersection(*holders) if holders else ())
