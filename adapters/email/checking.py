"""Which recipients to offer a relay in a check that sends nothing, and what its answers show."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from time import monotonic

from adapters.email.replies import Reply, blames_mailbox, recipient_failure

_ADDRESSES_READ = 200
_MOST_OUTSIDE = 4
_MOST_INSIDE = 2
_MOST_PROBED = 40  # Some relays take only 50 recipients for one mail.
_MOST_REFUSALS = 4  # Some relays hang up at the fifth error, or slow down.
_PROBE_SECONDS = 3


def sample(mailboxes: Iterable[str], sender: str) -> list[str]:
    """A few of the mailboxes. Those outside the sender's domain come first.

    A relay that will not pass mail on still takes it for its own domain.
    """
    known = list(dict.fromkeys(islice(mailboxes, _ADDRESSES_READ)))
    outside = [mailbox for mailbox in known if _is_outside(mailbox, sender)]
    inside = [mailbox for mailbox in known if not _is_outside(mailbox, sender)]
    return _spread(outside, _MOST_OUTSIDE) + _spread(inside, _MOST_INSIDE)


def for_probe(mailboxes: Sequence[str], sender: str) -> list[str]:
    """All of a short list. Of a long one, a sample and the start, where primary recipients are."""
    return list(dict.fromkeys([*sample(mailboxes, sender), *mailboxes[:_MOST_PROBED]]))[
        :_MOST_PROBED
    ]


def took_any(answers: Mapping[str, Reply]) -> bool:
    return any(reply.ok for reply in answers.values())


def has_probed_enough(answers: Mapping[str, Reply], began: float) -> bool:
    """Whether to stop, because the relay is slow, is full, or may tire of errors."""
    refusals = [reply for reply in answers.values() if not reply.ok]
    if not took_any(answers):
        return len(refusals) >= _MOST_OUTSIDE + _MOST_INSIDE
    is_slow = monotonic() - began > _PROBE_SECONDS
    return is_slow or len(refusals) >= _MOST_REFUSALS or any(map(_is_full, refusals))


def about_addresses(answers: Mapping[str, Reply]) -> dict[str, Reply]:
    """The answers, without one that says only that the relay takes no more recipients."""
    is_working = took_any(answers)
    return {who: reply for who, reply in answers.items() if not (is_working and _is_full(reply))}


def tally(answers: Mapping[str, Reply], listed: int) -> str:
    """How many addresses were taken, of how many."""
    taken, tried = sum(reply.ok for reply in answers.values()), len(answers)
    if tried < listed:
        return f"{taken} of the {tried} addresses tried ({listed:,} are listed)"
    if taken < tried:
        return f"{taken} of the {tried} listed addresses"
    return f"all {tried} listed addresses" if tried > 1 else next(iter(answers))


def fault(answers: Mapping[str, Reply], sender: str, *, enough: int) -> str | None:
    """What is wrong with a relay that gave these answers to a sample, if anything.

    It is at fault if it took nobody. It is also at fault if it took only its own domain, after
    refusing `enough` others without blaming their mailboxes.
    """
    taken = [mailbox for mailbox, reply in answers.items() if reply.ok]
    refused = [mailbox for mailbox, reply in answers.items() if not reply.ok]
    unexplained = [
        mailbox
        for mailbox in refused
        if _is_outside(mailbox, sender) and not blames_mailbox(recipient_failure(answers[mailbox]))
    ]
    if refused and not taken:
        return f"it took no recipient, and said of {refused[0]}: {answers[refused[0]]}"
    if len(unexplained) >= enough and not any(_is_outside(mailbox, sender) for mailbox in taken):
        first = unexplained[0]
        return f"it took only the sender's own domain, and said of {first}: {answers[first]}"
    return None


def _is_full(reply: Reply) -> bool:
    """A full mailbox has the same codes, but its enhanced status tells it apart."""
    return reply.may_be_full and not reply.status.endswith(".2.2")


def _is_outside(mailbox: str, sender: str) -> bool:
    return mailbox.rpartition("@")[2] != sender.rpartition("@")[2]


def _spread(mailboxes: list[str], most: int) -> list[str]:
    """Taken from all over the list, since bad addresses tend to stand together."""
    if len(mailboxes) <= most:
        return mailboxes
    return [mailboxes[at * (len(mailboxes) - 1) // (most - 1)] for at in range(most)]
