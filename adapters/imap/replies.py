"""Reads a reply: which mail it answers, whether a person wrote it, and what they said."""

import re

from adapters.email.message import FOOTER_LINES
from adapters.imap.signatures import without_signature
from adapters.imap.trust import author_of
from gateway.contract import Mail, MailReply

_ID = re.compile(r"<([\w.-]{1,100})@")
_LIST_TAG = r"(?:\[[^\]]{0,40}\] ?){0,3}"
_ANSWER = re.compile(rf"{_LIST_TAG}(?:RE|AW|SV|RES|ANTW) ?:", re.IGNORECASE)
_AUTOMATIC_HEADERS = ("X-Autoreply", "X-Autorespond", "X-MS-Exchange-Generated-Message-Source")
_AUTOMATIC_SUBJECT = re.compile(
    r"auto(?:matic|mated)?[ -]?(?:reply|respon)|^auto:|out of (?:the )?office|fuera de la oficina"
    r"|respuesta autom|r[ée]ponse autom|resposta autom|\babsen(?:ce|te?)\b|\bausente\b|vacation",
    re.IGNORECASE,
)
_AUTOMATIC_WORDS = re.compile(
    r"out\s+of\s+(?:the\s+)?office|away\s+(?:from|until)|on\s+(?:\w+\s+)?(?:leave|vacation|holiday)"
    r"|automat(?:ic|ed)\w*\s+(?:reply|response|message|generated)|auto-?reply|ticket"
    r"|fuera\s+de\s+(?:la\s+)?oficina|de\s+vacaciones|\bausente\b|autom[aá]tic[oa]"
    r"|\babsente?\b|en\s+cong[ée]|automatique",
    re.IGNORECASE,
)
# What follows one of these is the mail that is answered, though it has no marks of quoting.
_ORIGINAL = re.compile(
    r"^(?:-{2,} ?(?:Original|Mensaje original|Message d'origine|Forwarded)|_{10,}$"
    r"|\*?(?:From|De) ?:\*? .*\n\*?(?:Sent|Date|To|Enviado|Fecha|Envoy)"
    r"|[A-Z]{4}\d\d [A-Z0-9]{4} \d{6}\b)",
    re.MULTILINE,
)
_QUOTED = re.compile(r"^ ?>.*", re.MULTILINE)
_QUOTE_MARKS = re.compile(r"^(?: ?>)+ ?", re.MULTILINE)
_ATTRIBUTION = re.compile(
    r"^(?:On|El|Le) .{0,200}\n?.{0,200}(?:wrote|escribi[oó]|a [ée]crit) ?: *$", re.MULTILINE
)
_ADVERTISEMENT = re.compile(
    r"^(?:Sent (?:from|with)|Get Outlook|Enviado desde|Envoy[ée] de)(?: \S+){1,4} *$", re.MULTILINE
)
_SUBJECT_MARKS = re.compile(r"\[[^\]]{0,40}\]|\b(?:RE|AW|SV|RES|ANTW|FWD?|RV|TR) ?:", re.IGNORECASE)
# What a mail program writes above the mail that it answers, and what it makes of links.
_FRAME = re.compile(
    r"^-{2,} ?(?:Original|Mensaje original|Message d'origine|Forwarded).*|^_{10,}$"
    r"|^\*?(?:From|De) ?:.*(?:\n\*?(?:Sent|Date|To|Cc|Enviado(?: el)?|Fecha|Para|Envoyé|À) ?:.*)+"
    r"(?:\n\*?(?:Subject|Asunto|Objet) ?:.*(?:(?:\n.+){1,2}(?=\n\n))?)?"
    r"|<?https?://\S+",
    re.MULTILINE,
)
_LONGEST_BODY = 50_000


def is_automatic(mail: Mail) -> bool:
    """Whether its headers say that a program sent it, as RFC 3834 and the common servers do."""
    return (
        is_automatic_answer(mail)
        or mail.header("Auto-Submitted").lower().partition(";")[0].strip() not in ("", "no")
        or mail.header("Precedence").lower() in ("bulk", "junk")
        or mail.header("Return-Path") == "<>"
        or any(map(mail.header, _AUTOMATIC_HEADERS))
    )


def is_automatic_answer(mail: Mail) -> bool:
    return (
        mail.header("Auto-Submitted").lower().startswith("auto-replied")
        or mail.header("Precedence").lower() == "auto_reply"
        or bool(_AUTOMATIC_SUBJECT.search(mail.header("Subject")))
    )


def is_answer(mail: Mail) -> bool:
    """Whether it answers another mail, and so may quote what a stranger wrote."""
    return is_automatic_answer(mail) or bool(_ANSWER.match(mail.header("Subject")))


def reply_in(mail: Mail, arrived: float) -> MailReply:
    cited = [
        *_ID.findall(mail.header("In-Reply-To")),
        *_ID.findall(mail.header("References"))[::-1],
    ]
    body = mail.body[:_LONGEST_BODY]
    cut = original.start() if (original := _ORIGINAL.search(body)) else len(body)
    words = _without_additions(_QUOTED.sub("", body[:cut]))
    below = _QUOTE_MARKS.sub("", "\n".join([*_QUOTED.findall(body, 0, cut), body[cut:]]))
    below = _FRAME.sub("", _without_additions(below))
    for line in FOOTER_LINES:
        below = below.replace(line, "")
    return MailReply(
        cited,
        *author_of(mail),
        without_signature(words).strip(),
        arrived,
        may_be_automatic=bool(_AUTOMATIC_WORDS.search(words)),
        below=below.strip(),
        subject=_SUBJECT_MARKS.sub("", mail.header("Subject")).strip(),
    )


def _without_additions(text: str) -> str:
    """The lines that mail programs add. One that says who wrote has a date or an address."""
    text = _ATTRIBUTION.sub(lambda line: "" if re.search(r"[\d@]", line[0]) else line[0], text)
    return _ADVERTISEMENT.sub("", text)
