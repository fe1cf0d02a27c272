"""What the mailbox source makes of one mail: whom it believes, and what a report or reply says."""

import asyncio
import textwrap

import dns.rcode
import pytest
from pydantic import ValidationError

from adapters.imap.mailbox import Fetched
from adapters.imap.settings import ImapSettings
from adapters.imap.sorting import sort_mail
from adapters.imap.trust import Trust
from gateway.delivery.replies import added_to, added_to_subject, says_only_yes, stated_time
from tests.mails import CENTRE, ID, KEY_NAME, Nameserver, mail, record, report, signed
from tests.rig import free_port
from tests.samples import alert

LOGIN = {"host": "127.0.0.1", "username": "desk", "password": "x"}
VOUCHING = "mx.example.org; dkim=pass header.d=centre.example"


def trust(**keys):
    known = {KEY_NAME: record(), "one._domainkey.other.example": record("other")}
    usual = {"senders": [CENTRE], "dkim_keys": known, "nameserver": f"127.0.0.1:{free_port()}"}
    return Trust(ImapSettings(**LOGIN | usual | keys))


def sort(message, checker=None, *, is_whole=True):
    fetched, checker = Fetched(bytes(message), 1.0, is_whole), checker or trust()
    for name in sort_mail(fetched, checker).key_names:
        checker.keys.look_up(name)
    return sort_mail(fetched, checker)


def test_a_signed_bulletin_from_a_sender_is_believed():
    text = alert()
    contents = sort(signed(mail(text, author=f"The Centre <{CENTRE.upper()}>", Precedence="bulk")))
    assert (contents.bulletins, contents.doubt) == ([text.rstrip() + "\n"], None)


def test_a_domain_can_be_a_sender_and_signs_for_those_under_it():
    under = signed(mail(alert(), author="desk@ops.centre.example"))
    assert sort(under, trust(senders=["@ops.centre.example"])).doubt is None
    assert "not one of" in sort(under, trust(senders=["*@centre.example"])).doubt


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (lambda m: bytes(m), "no DKIM signature"),
        (lambda m: signed(m, owner="other"), "does not match"),
        (lambda m: signed(m, "other.example", "other"), "no DKIM signature of centre.example"),
        (lambda m: signed(m).replace(b"ORZ021", b"CAZ021"), "does not match"),
        (lambda m: signed(m) + b"A footer\r\n", "does not match"),
        (lambda m: signed(m, length=True) + alert().encode(), "whole body"),
        (lambda m: signed(m, signature_algorithm=b"rsa-sha1"), "rsa-sha256"),
        (lambda m: b"From: a@other.example\r\n" + signed(m), "exactly one author"),
        (lambda m: b"Authentication-Results: %b\r\n%b" % (VOUCHING.encode(), bytes(m)), "no DKIM"),
    ],
)
def test_a_mail_that_is_not_proved_is_in_doubt(forge, reason):
    contents = sort(forge(mail(alert())))
    assert contents.bulletins and reason in contents.doubt


@pytest.mark.parametrize(
    "author", [f'"{CENTRE}" <a@other.example>', "a@centre.example", f"{CENTRE}.other.example"]
)
def test_an_author_who_only_looks_like_a_sender_is_not_one(author):
    assert "not one of" in sort(signed(mail(alert(), author=author))).doubt


@pytest.mark.parametrize("marks", [{"subject": "RE: real?"}, {"Auto_Submitted": "auto-replied"}])
def test_a_senders_answer_proves_nothing_about_what_it_quotes(marks):
    assert "may quote" in sort(signed(mail(alert(), **marks))).doubt


@pytest.mark.parametrize(
    ("headers", "is_believed"),
    [
        ([VOUCHING], True),
        (
            ["MX.example.org; spf=none", "mx.example.org; dmarc=pass header.from=centre.example"],
            True,
        ),
        (["mx.example.org; spf=pass smtp.mailfrom=x@centre.example"], True),
        (["mx.example.org; dkim=pass header.d=other.example"], False),
        (["mx.example.org; dkim=fail (dkim=pass) header.d=centre.example"], False),
        ([VOUCHING.replace("mx.", "mx2.")], False),
        (["mx.example.org; dkim=none", None, VOUCHING], False),
        (["(((("], False),
    ],
)
def test_a_trusted_server_is_believed_only_at_the_top(headers, is_believed):
    lines = (f"Authentication-Results: {h}" if h else "Received: by mx" for h in headers)
    raw = "".join(f"{line}\r\n" for line in lines).encode() + bytes(mail(alert()))
    assert (sort(raw, trust(trusted_server="mx.example.org")).doubt is None) is is_believed


def test_a_trusted_server_cannot_vouch_for_a_signature_of_part_of_the_body():
    raw = f"Authentication-Results: {VOUCHING}\r\n".encode() + signed(mail(alert()), length=True)
    assert "whole body" in sort(raw, trust(trusted_server="mx.example.org")).doubt


def test_a_mail_that_is_too_large_to_check_is_in_doubt():
    assert "over 10 MB" in sort(signed(mail(alert())), is_whole=False).doubt


def test_only_a_senders_mail_without_a_bulletin_is_worth_an_alarm():
    assert sort(mail("See the PDF.")).is_unread
    assert not sort(mail("Buy this.", author="a@other.example")).is_unread
    assert not sort(mail("An alarm.", X_Mailer="tsunami-gateway")).is_unread


async def test_a_key_from_dns_outlasts_a_failure_of_dns_but_not_its_withdrawal():
    loop, raw = asyncio.get_running_loop(), signed(mail(alert()))
    transport, server = await loop.create_datagram_endpoint(Nameserver, ("127.0.0.1", 0))
    checker = trust(dkim_keys={}, nameserver="{}:{}".format(*transport.get_extra_info("sockname")))
    doubts = []
    for server.answer in (dns.rcode.SERVFAIL, record(), dns.rcode.SERVFAIL, dns.rcode.NXDOMAIN):
        doubts.append((await asyncio.to_thread(sort, raw, checker)).doubt or "")
    transport.close()
    assert [doubt.rpartition(": ")[2][:14] for doubt in doubts] == [
        *("DNS did not an", "", "", "DNS has no key")
    ]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"senders": ["centre"]}, "email address"),
        ({"dkim_keys": {"centre.example": record()}}, "_domainkey"),
        ({"dkim_keys": {KEY_NAME: "p=!"}}, "not a DKIM record"),
        ({"nameserver": "dns.example.org"}, "IP address"),
        ({"password": None}, "password"),
    ],
)
def test_a_wrong_setting_is_explained(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        ImapSettings(**LOGIN | keys)


@pytest.mark.parametrize("form", [{}, {"envelope": ""}, {"kind": "global-delivery-status"}])
def test_only_the_failures_in_a_report_are_bounces(form):
    actions = ("delayed", "FAILED", "delivered", "relayed", "expanded")
    (bounce,) = sort(report(*((f"{a}@Example.org", a) for a in actions), **form)).bounces
    assert (bounce.envelope_ids[0], bounce.addresses) == (ID, ["failed@example.org"])
    assert bounce.reason == "5.1.1 550 No such mailbox"


@pytest.mark.parametrize(
    ("words", "reasons"),
    [
        (
            "I gave up.\n\n<a@example.org>:\nRemote host said: 550 gone",
            ["Remote host said: 550 gone"],
        ),
        ("Delivery is delayed. The server said 450 later, and we will keep trying.", []),
    ],
)
def test_a_report_in_plain_words_is_read_too(words, reasons):
    body = f"{words}\n\nReturn-Path: <x@example.org>\nMessage-ID: <{ID}@example.org>\n\n555 text"
    contents = sort(mail(body, author="MAILER-DAEMON@example.org", subject="Notice"))
    assert [bounce.reason for bounce in contents.bounces] == reasons and not contents.reply


def answer(body, **more):
    usual = {"subject": "Re: Tsunami Warning", "In_Reply_To": f"<{ID}@example.org>"}
    return sort(mail(body, author="Ana Ruiz <ana@example.org>", **usual | more)).reply


@pytest.mark.parametrize(
    "marks",
    [
        {"Auto_Submitted": "auto-replied"},
        {"Auto_Submitted": "Auto-Generated"},
        {"X_Autoreply": "yes"},
        {"Precedence": "bulk"},
        {"Return_Path": "<>"},
        {"subject": "Automatic reply: Tsunami Warning"},
        {"subject": "Respuesta automática: Alerta"},
        {"subject": "Out of Office Re: Tsunami Warning"},
    ],
)
def test_an_automatic_answer_is_no_reply(marks):
    assert answer("Thank you.", **marks) is None
    assert answer("Thank you.", Auto_Submitted="no").envelope_ids == [ID]


@pytest.mark.parametrize(
    "words", ["I am out of the office until May.", "Estoy de vacaciones.", "Je suis absente."]
)
def test_an_absence_without_its_headers_is_known_by_its_words(words):
    assert answer(words).may_be_automatic


@pytest.mark.parametrize(
    ("body", "is_plain"),
    [
        ("", True),
        ("Received at 15:32 UTC, thank you.\n\nAna", True),
        ("Recibido, gracias.\n\nSaludos,\nAna Ruiz\nJefa de turno\nTel. 555 0100", True),
        ("OK\n\nOn Monday, the desk\n<a@example.org> wrote:\n> WEPA41 PAAQ 010000\n> NOT", True),
        ("Bien reçu\n\nFrom: Desk\nSent: Monday\n\nDo not reply.", True),
        ("OK\n-- \nHarbour office\nSent from my phone", True),
        ("Received?", False),
        ("Received, but the SMS never came.", False),
        ("OK\n\n> THIS IS A TEST\n\nOur number has changed.", False),
        ("OK\nRegards\nAna\nPS. Our siren is broken", False),
        ("Not received", False),
        ("OK\nRegards\nDr. A. Ruiz\nHead of Operations, NEMO\nFax: +1 202 555 0100", True),
        ("OK\n\nRegards\nPOWER CUT HERE", False),
        ("OK\n\nRegards\nAna\nSiren Broken", False),
        ("Received\n--\nAna\nUse 555 0100 from January", False),
        ("OK\nSent from home because the office has flooded", False),
    ],
)
def test_a_reply_is_plain_only_if_it_says_nothing_more(body, is_plain):
    reply = answer(body)
    assert says_only_yes(reply.words, signed_as=reply.name) is is_plain


def test_a_reply_in_html_is_read_without_what_it_quotes():
    page = "<div>OK at 0905Z</div><blockquote>No danger at 10:00 UTC</blockquote>"
    words = answer(page, subtype="html").words
    assert (words, stated_time(words)) == ("OK at 0905Z", "09:05")


@pytest.mark.parametrize("width", [40, 200])
@pytest.mark.parametrize(("inside", "under"), [("", ""), ("NO", ""), ("", "The siren is broken.")])
def test_words_in_and_under_a_quote_without_marks_are_found(inside, under, width):
    text = alert()
    lines = [textwrap.fill(line, width) for line in text.split("\n")]
    quote = "\n".join([*lines[:9], inside, *lines[9:]])
    top = "_" * 32 + "\nFrom: Desk\nSent: Monday\nTo: Ana\nSubject: Tsunami Warning:\nOregon\n"
    link = "Confirm that you received this message:\nhttps://example.org/ack/1"
    reply = answer(f"OK\n\n{top}\n{quote}\n{link}\n\n{under}")
    assert (reply.words, added_to(text, reply.below)) == ("OK", inside + under)


@pytest.mark.parametrize("inside", ["", "Our siren is broken."])
def test_words_inside_a_marked_quote_are_found(inside):
    text = alert()
    lines = text.split("\n")
    quote = "".join(f"> {line}\n" for line in (*lines[:9], inside, *lines[9:]))
    reply = answer(f"OK\n\nOn 21 Mar 2020 at 15:30, Desk wrote:\n{quote}")
    assert (reply.words, added_to(text, reply.below)) == ("OK", inside)


@pytest.mark.parametrize(
    ("subject", "added"),
    [
        ("RE: [EXTERNAL] Tsunami Warning: Ore", ""),
        ("Received - Re: Tsunami Warning: Oregon", ""),
        ("Re: Tsunami Warning: Oregon SIREN BROKEN", "Tsunami Warning: Oregon SIREN BROKEN"),
    ],
)
def test_words_added_to_the_subject_are_found(subject, added):
    reply = answer("OK", subject=subject)
    assert added_to_subject("Tsunami Warning: Oregon", reply.subject) == added


def test_a_senders_mail_that_only_mentions_a_heading_is_in_doubt():
    contents = sort(signed(mail("Our test was\n\nWECA41 PHEB 211530\n\nDid it come?\n")))
    assert contents.bulletins == ["WECA41 PHEB 211530\nDid it come?\n"]
    assert "only to mention" in contents.doubt
