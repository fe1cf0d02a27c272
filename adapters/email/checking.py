"""Which recipients to offer a relay in a check that sends nothing, and what its answers show."""

from collections.abc import Iterable, Mapping
from itertools import islice

from adapters.email.replies import Reply, blames_mailbox, recipient_failure

_ADDRESSES_READ = 200
_MOST_OUTSIDE = 4
_MOST_INSIDE = 2


def sample(mailboxes: Iterable[str], sender: str) -> list[str]:
    """A few of the mailboxes. Those outside the sender's domain come first.

    A relay that will not pass mail on still takes it for its own domain.
    """
    known = list(dict.fromkeys(islice(mailboxes, _ADDRESSES_READ)))
    outside = [mailbox for mailbox in known if _is_outside(mailbox, sender)]
    inside = [mailbox for mailbox in known if not _is_outside(mailbox, sender)]
    return _spread(outside, _MOST_OUTSIDE) + _spread(inside, _MOST_INSIDE)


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


def _is_outside(mailbox: str, sender: str) -> bool:
    return mailbox.rpartition("@")[2] != sender.rpartition("@")[2]


def _spread(mailboxes: list[str], most: int) -> list[str]:
    """Taken from all over the list, since bad addresses tend to stand together."""
    if len(mailboxes) <= most:
        return mailboxes
    return [mailboxes[at * (len(mailboxes) - 1) // (most - 1)] for at in range(most)]
