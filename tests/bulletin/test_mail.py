"""A bulletin comes out of a mail as it was issued, however the mail wraps it."""

import html
import json
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.bulletin import split
from gateway.bulletin.heading import HEADING
from gateway.bulletin.mail import bulletins_in, mention_in
from gateway.common.mail import Mail, is_mail
from tests.bulletin.centres import incois, jma
from tests.mails import mail
from tests.rig import command
from tests.samples import alert, information, parsed

FOOTERS = [
    "",
    "\n-- \nDuty officer\n+1 202 555 0100\n",
    "\n" + "_" * 47 + "\nTsunami mailing list\nhttp://lists.example.org/tsunami\n",
    "\n----------\nYou received this because you asked for it.\nTo unsubscribe, write to us.\n",
    "\nThis message is meant only\nfor the intended recipient.\n",
]


def forwarded_as_file(text):
    outer = mail("For your information.", subject="Fwd: Tsunami message")
    outer.add_attachment(mail(text))
    return outer


def attached(text, body="The bulletin is attached.", encoding="utf-8"):
    outer = mail(body)
    outer.add_attachment(b"\x89PNG\r\n" + bytes(300), "image", "png", filename="map.png")
    outer.add_attachment(text.encode(encoding), "application", "octet-stream", filename="b.txt")
    return outer


def both_forms(text):
    outer = mail(text)
    outer.add_alternative(f"<pre>{html.escape(text)}</pre>", subtype="html")
    return outer


def each_line(pattern, text):
    spaced = html.escape(text).replace("  ", "&nbsp; ").split("\n")
    page = "\n".join(pattern.format(line if line.strip() else "&nbsp;") for line in spaced)
    return mail(f"<html><head><style>p {{margin: 0}}</style></head>{page}</html>", subtype="html")


def flowed(text):
    lines = (" \n ".join(textwrap.wrap(line, 40)) for line in text.split("\n"))
    message = mail(" " + "\n ".join(lines))
    message.set_param("format", "flowed")
    return message


WRAPPINGS = {
    "plain": mail,
    "framed": lambda text: mail(f"ZCZC\n{text}"),
    "quoted-printable": lambda text: mail(f"Señores:\n\n{text}", cte="quoted-printable"),
    "base64": lambda text: mail(text, cte="base64"),
    "pre": lambda text: mail(f"<p>Hello</p><pre>\n{html.escape(text)}</pre>", subtype="html"),
    "bare html": lambda text: mail(f"<body>\n{html.escape(text)}</body>", subtype="html"),
    "breaks": lambda text: each_line("{}<br>", text),
    "divisions": lambda text: each_line("<div>{}</div>", text),
    "paragraphs": lambda text: each_line("<p>{}</p>", text),
    "both forms": both_forms,
    "flowed": flowed,
    "forwarded": lambda text: mail(f"--- Forwarded message ---\nFrom: a@example.org\n\n{text}"),
    "quoted": lambda text: mail(f"See this.\n\n{textwrap.indent(text, '> ', bool)}\nThanks\n"),
    "blockquote": lambda text: mail(
        f"See<blockquote><pre>{html.escape(text)}</pre></blockquote>Thanks", subtype="html"
    ),
    "forwarded as a file": forwarded_as_file,
    "attached": attached,
    "attached in UTF-16": lambda text: attached(text, encoding="utf-16"),
    "attached and begun": lambda text: attached(text, text[:150]),
}


def found_in(message):
    return bulletins_in(Mail.parse(bytes(message)))


def gist(text):
    read = parsed(text)
    places = [area.name for area in read.areas], [each.zones for each in read.segments]
    return read.fingerprint, read.status, read.level, places, read.truncated


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("closed", [True, False])
def test_the_bulletin_is_what_was_issued(wrapping, closed):
    text = alert() if closed else information().removesuffix("\n$$\n")
    for footer in FOOTERS:
        assert list(map(gist, found_in(WRAPPINGS[wrapping](text + footer)))) == [gist(text)], footer


def test_real_bulletins_come_out_of_a_mail_whole(shared):
    files = [*shared.glob("bulletins/issued/[WS]E*/*"), *shared.glob("other-centres/*/*.txt")]
    texts = [text for file in sorted(files) for text in split(file.read_bytes())]
    wrappings = [WRAPPINGS[name] for name in ("plain", "breaks", "quoted", "paragraphs")]
    for number, text in enumerate(filter(HEADING.match, texts)):
        found = found_in(wrappings[number % 4](text + FOOTERS[number % 5]))
        # One archived text has a scrap of itself after its last mark, which is left out.
        body, mark, scrap = text.rpartition("$$")
        whole = body + mark if mark and scrap.strip() and scrap.strip() in body else text
        assert list(map(gist, found)) == [gist(whole)], text[:40]


def test_a_greeting_after_a_bulletin_in_capitals_is_left_out():
    text = information().upper().replace("$$", "NO ACTION IS NEEDED ON ANY COAST.\n" * 12)
    assert found_in(mail(f"{text}\nKind regards,\nThe desk\n")) == [text.rstrip() + "\n"]


def test_a_stray_word_or_a_forecasters_name_is_not_taken_for_a_footer():
    capitals = information().upper().replace("$$", "NO ACTION IS NEEDED ON ANY COAST.\n" * 12)
    signed = f"{alert(office='PGUM')}\nKAI\n"
    for text in (f"{capitals}\nWAVES of ONE METRE MAY YET COME.\n", signed):
        assert found_in(mail(text + FOOTERS[2])) == [text]


@pytest.mark.parametrize(("office", "word"), [("PAAQ", "ISLAND RELAY"), ("PGUM", "UNSUBSCRIBE")])
def test_a_footer_in_capitals_is_not_taken_for_a_forecasters_name(office, word):
    text = alert(office=office)
    assert found_in(mail(f"{text}\n{word}\n")) == [text]


@pytest.mark.parametrize("rule", ["--", "-- ", "_" * 30, "=", "See our mailing list."])
def test_a_bulletin_is_not_cut_at_what_only_looks_like_a_footer(rule):
    text = incois("POTENTIAL TSUNAMI THREAT", more=f"{rule}\nOman, Sur 1910Z 1.5 m")
    for footer in FOOTERS:
        assert found_in(mail(text + footer)) == [text]


def test_a_rule_with_unknown_words_under_it_stays():
    text = incois("POTENTIAL TSUNAMI THREAT") + "_" * 30 + "\nOman\nYemen\n"
    assert found_in(mail(text)) == [text]


@pytest.mark.parametrize(
    "after",
    [
        "",
        "\nDid you get the tsunami message?\nPACIFIC TSUNAMI WARNING CENTER",
        "TSUCAX\n\nPlease change your filters.",
        "To: the desk",
        "\nDID IT COME?",
        "Tsunami Threat Message for the Caribbean",
        "AND WILL BE USED FOR TSUNAMI MESSAGES.",
        "which we sent at\n1530 UTC Sat Mar 21 2020",
    ],
)
@pytest.mark.parametrize("quote", ["", "> "])
def test_a_heading_that_is_only_mentioned_is_no_bulletin_and_hides_none(after, quote):
    words = f"The heading was\nWECA41 PHEB 211530\n{after}\n"
    assert not found_in(mail(words))
    assert mention_in(Mail.parse(bytes(mail(words)))).startswith("WECA41 PHEB 211530")
    for text in (alert(), jma()):
        assert found_in(mail(f"{words}\n{textwrap.indent(text, quote, bool)}")) == [text]


@pytest.mark.parametrize(
    "rest",
    [
        "TSUCAX",
        "TSUCAX\n\nTSUNAMI MESS",
        "TS#C@X\nW@VES 0F 3 M#TERS",
        "Tsunami Warning Centre of Somewhere\nLeave the beaches.",
        "A tsunami warning is now in effect for Oregon.",
        "Hazardous waves are forecast for Barbados.",
        "Alerte tsunami pour la Corse. Evacuez le littoral.",
    ],
)
def test_a_damaged_or_unknown_bulletin_is_still_found(rest):
    text = f"WECA41 PHEB 211530\n{rest}\n"
    assert found_in(mail(f"Dear all,\n\n{text}")) == [text]


@pytest.mark.parametrize(("mark", "lines"), [("*", 1), ("**", 1), ("_", 1), ("*", 99)])
def test_a_bulletin_in_bold_is_found(mark, lines):
    text = alert()
    rows = enumerate(text.split("\n"))
    bold = "\n".join(f"{mark}{row}{mark}" if row and n < lines else row for n, row in rows)
    assert found_in(mail(bold)) == [text]


def test_a_segment_that_was_cut_off_is_not_taken_for_a_footer():
    text = alert() + "\nCAZ006-211200-\n/O.NEW.PAAQ.TS.W"
    assert found_in(mail(text)) == [text + "\n"]


def test_words_of_danger_after_the_last_mark_are_no_footer():
    text = alert() + "\nCORRECTION: THE COAST OF WASHINGTON IS ALSO UNDER THREAT.\n"
    assert [found.strip() for found in found_in(mail(text + FOOTERS[2]))] == [text.strip()]


def test_the_target_that_a_mail_program_adds_to_a_link_is_left_out():
    text = alert(extra="See tsunami.example.org for more.")
    linked = text.replace("example.org", "example.org <http://tsunami.example.org/>")
    assert found_in(mail(linked)) == found_in(mail(text))


def test_a_digest_gives_each_of_its_bulletins():
    texts = [alert(), alert(None, ends="warning")]
    found = found_in(mail(f"Today:\n\n{texts[0]}\n-- \nDesk\n\nNext:\n\n{texts[1]}{FOOTERS[2]}"))
    assert list(map(gist, found)) == list(map(gist, texts))


def test_a_mail_that_is_nested_without_end_still_gives_its_bulletin():
    levels = (
        b"Content-Type: multipart/mixed; boundary=b%d\n\n--b%d\n" % (n, n) for n in range(5000)
    )
    raw = b"From: a@example.org\n" + b"".join(levels) + b"\n" + (text := alert()).encode()
    assert list(map(gist, bulletins_in(Mail.parse(raw)))) == [gist(text)]


@given(st.lists(st.binary(max_size=30) | st.sampled_from([
    b"Content-Type: multipart/mixed; boundary=b\n", b"\n--b\n", b"\n\n", b"=?x?q?=FF?=",
    b"Content-Type: text/html; charset=utf-99\n", b"Content-Type: message/rfc822\n", b"<![x",
    b"Content-Transfer-Encoding: base64\n", b"Subject: ", b"\nWEPA41 PAAQ 010000\n", b"\n-- \n",
])))  # fmt: skip
def test_any_bytes_can_be_read_as_a_mail(pieces):
    read = Mail.parse(b"".join(pieces))
    assert all(map(HEADING.match, bulletins_in(read)))
    assert "\n" not in read.header("Subject") and isinstance(read.body, str)


def test_a_bulletin_is_not_taken_for_a_mail():
    assert not is_mail(alert(extra="From: the centre").encode())
    assert is_mail(bytes(mail("Hello")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
async def test_inspect_and_submit_take_a_saved_mail(rig, encoding):
    text, file = alert(), rig.folder / "saved.EML"
    file.write_bytes(bytes(both_forms(text + FOOTERS[2])).decode().encode(encoding))
    assert json.loads((await command("inspect", "--json", file)).out)["level"] == "warning"
    await rig.start()
    assert "accepted" in (await rig.run("submit", file)).out
    assert (await rig.post(text))[1]["state"] == "duplicate"


async def test_a_saved_mail_without_a_bulletin_is_an_error(tmp_path):
    (file := tmp_path / "a.eml").write_bytes(bytes(mail("Lunch at noon?")))
    ran = await command("inspect", file)
    assert ran.code == 1 and "a.eml: this mail has no bulletin" in ran.err
