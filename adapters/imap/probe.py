"""Tries the mailbox for `doctor`: the login, and whether the centre's mail would be believed."""

from collections.abc import Callable

from adapters.email.oauth import Tokens
from adapters.imap.mailbox import FAILURES, Fetched, Mailbox, Unreadable, explain
from adapters.imap.settings import ImapSettings
from adapters.imap.sorting import Contents, sort_mail
from adapters.imap.trust import Trust
from gateway.contract import Unreachable, in_background, one_line

_MAILS_TO_LOOK_AT = 5


async def probe_mailbox(settings: ImapSettings, warn: Callable[[str], None]) -> str:
    mailbox = Mailbox(settings)
    tokens = settings.oauth and Tokens(settings.oauth, settings.timeout_seconds)
    try:
        await in_background(mailbox.open, await tokens.current() if tokens else None)
        latest = await in_background(_latest_bulletin, mailbox, settings)
    except (*FAILURES, Unreadable) as error:
        raise Unreachable(f"{settings.host}:{settings.port_in_use}: {explain(error)}") from None
    finally:
        mailbox.hang_up()
        if tokens:
            await tokens.close()
    said = f"logged in, and can read {settings.folder}"
    if not latest:
        unknown = ". It has no recent bulletin from the `senders`, to see if theirs would be held"
        return said + unknown if settings.senders else said
    mail = one_line(latest.description)
    if latest.doubt:
        warn(f"a bulletin like the one in {mail} would be held: {one_line(latest.doubt)}")
        return said
    return f"{said}. A bulletin like the one in {mail} would go out"


def _latest_bulletin(mailbox: Mailbox, settings: ImapSettings) -> Contents | None:
    numbers = mailbox.after(0, settings.senders) if settings.senders else []
    trust = Trust(settings)
    for number in reversed(numbers[-_MAILS_TO_LOOK_AT:]):
        if (fetched := mailbox.fetch(number)) and (found := _judged(fetched, trust)).bulletins:
            return found
    return None


def _judged(fetched: Fetched, trust: Trust) -> Contents:
    for name in sort_mail(fetched, trust).key_names:
        trust.keys.look_up(name)
    return sort_mail(fetched, trust)
