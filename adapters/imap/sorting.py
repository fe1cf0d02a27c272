"""Sorts one mail into what it holds for the gateway: bulletins, bounces or a reply."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from adapters.email.message import MAILER
from adapters.imap.bounces import bounces_in, is_report
from adapters.imap.mailbox import MOST_BYTES, Fetched
from adapters.imap.replies import is_answer, is_automatic, reply_in
from adapters.imap.trust import Trust, author_of
from gateway.contract import (
    Bounce,
    Level,
    Mail,
    MailReply,
    NoHeading,
    bulletins_in,
    mention_in,
    read,
)


@dataclass(frozen=True, slots=True)
class Contents:
    """Contents is all that was found in one mail."""

    description: str
    """Its author and subject, by which a person can find it in the mailbox."""
    bulletins: list[str]
    doubt: str | None = None
    """Why its bulletins must not go out on the mail's own word."""
    bounces: list[Bounce] = field(default_factory=list)
    reply: MailReply | None = None
    is_unread: bool = False
    """A sender wrote it, and it may hold a bulletin in a form that could not be read."""
    key_names: tuple[str, ...] = ()
    """The keys in DNS on which `doubt` depends. Look them up, and then sort the mail again."""

    @property
    def holds_an_end(self) -> bool:
        """It blocks, since it reads the bulletins."""
        for text in self.bulletins:
            with suppress(NoHeading):
                bulletin = read(text, now=datetime.now(UTC))
                if bulletin.level is Level.CANCELLATION or bulletin.finds_no_threat:
                    return True
        return False


def sort_mail(fetched: Fetched, trust: Trust) -> Contents:
    """It blocks, since it may parse megabytes."""
    mail = Mail.parse(fetched.raw)
    author, bulletins = author_of(mail)[1], bulletins_in(mail)
    description = f'a mail from {author[:100] or "nobody"} ("{mail.header("Subject")[:100]}")'
    if is_report(mail):
        doubt = "it is a mail server's report"
        return Contents(description, bulletins, doubt, bounces=bounces_in(mail, fetched.raw))
    reply = None if is_automatic(mail) else reply_in(mail, fetched.arrived)
    if is_answer(mail):
        doubt = "it answers another mail, so it may quote what anyone wrote"
        return Contents(description, bulletins, doubt, reply=reply)
    if not bulletins and (mention := mention_in(mail)):
        doubt = "it seems only to mention this heading, since no bulletin follows it"
        return Contents(description, [mention], doubt, reply=reply)
    if not bulletins:
        is_unread = trust.is_sender(author) and mail.header("X-Mailer") != MAILER
        return Contents(description, [], reply=reply, is_unread=is_unread)
    if not fetched.is_whole:
        return Contents(
            description, bulletins, f"it is over {MOST_BYTES >> 20} MB, so it was not checked"
        )
    judged = trust.judge(mail, fetched.raw)
    reply = reply if reply and reply.envelope_ids else None
    return Contents(description, bulletins, judged.doubt, reply=reply, key_names=judged.key_names)
